def analyse() -> None:
    pass
