"""The closed model's dates: months, numbered from January of the year 0."""

NO_DATE = -(2**31)
NOT_DUE = 12  # in place of a month of the year, 0 to 11
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def month_number(year: int, month: int = 1) -> int:
    """Return the number of a month, given its year and 1 for January to 12 for December."""
    return 12 * year + month - 1


def date_text(number: int) -> str:
    """Write a month's number as a date such as `1951-03`."""
    year, month = divmod(number, 12)
    return f"{'-' * (year < 0)}{abs(year):04d}-{month + 1:02d}"
