"""Sources of events that have no years: tables of rates, exceedance curves and large losses."""
