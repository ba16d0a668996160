import unicodedata
def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()
