"""Lengths of time as people read them."""


def clock_text(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def spoken_text(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min" if minutes >= 10 else f"{minutes} min {second:02} s" if minutes else f"{second} s"
