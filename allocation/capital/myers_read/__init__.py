"""Myers and Read's allocation of surplus by the value of the insurer's option to default."""
