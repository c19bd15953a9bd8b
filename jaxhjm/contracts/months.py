"""What every futures contract shares: its month's letter, its code, and its end."""

from datetime import date

MONTH_LETTERS = "FGHJKMNQUVXZ"


def month_letter(month: date) -> str:
    return MONTH_LETTERS[month.month - 1]


def futures_code(root: str, month: date) -> str:
    return f"{root}{month_letter(month)}{month:%y}"


def expired(code: str, last_trading: date, today: date) -> ValueError:
    return ValueError(
        f"{code} has expired: it last traded on {last_trading}, and the valuation date is {today}"
    )
