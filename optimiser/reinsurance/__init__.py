"""Which covers to buy, alone or together with the mix."""
