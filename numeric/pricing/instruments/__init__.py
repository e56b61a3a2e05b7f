"""What is priced: the terms and the cash flows of each contract, and how it is quoted."""
