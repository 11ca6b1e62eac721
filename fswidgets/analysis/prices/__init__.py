"""The answer for prices: fair prices, cheap rows and their parties, in words."""
