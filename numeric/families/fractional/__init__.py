"""The multivariate Vasicek model dr = Θ(b − r)dt + σdX, where X has stationary increments."""
