"""The names of age groups in output."""


def age_groups(step: int, open_from: int) -> tuple[str, ...]:
    """As "10 to 14", since a spreadsheet reads "10-14" as a date."""
    closed = (f"{age} to {age + step - 1}" for age in range(0, open_from, step))
    return *closed, f"{open_from} and over"
