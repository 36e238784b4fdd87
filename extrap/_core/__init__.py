"""What every method stands on: operators, inner products, argument checks and the driver."""
