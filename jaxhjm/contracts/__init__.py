"""Plain Python that turns a code and a date into an instrument: calendars, rules and factors."""
