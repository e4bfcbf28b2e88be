"""Detect the Windows code page of short text, such as product names, by minimum description length.

The bytes are decoded under each candidate code page. Each word is scored by the approximate number
of bits needed to spell it in one of that code page's languages, with a large penalty if no language
allows the spelling. The lowest total wins. General-purpose detectors rely on the statistics of
running prose, which a column of product names does not have.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

# Bits for a character beyond ASCII: about log2 of the number of characters that are as common.
COMMON_LETTER, RARE_LETTER, SYMBOL, SYLLABLE, IDEOGRAPH = 4, 6, 4, 9, 12
NONSENSE = 12  # Penalty, in bits per byte, for an implausible word or character.
SAMPLE = 2000  # Distinct words.

# Regular expressions that match a valid lower-case word of each language.
WESTERN = (
    "(?:[a-zàâçéêëîïôûüœ]|(?<=.)è(?![aeiou]))+|où",  # French
    "(?:[a-zàçéíïóúü]|(?<=.)[èò](?![aeiou]))*[èìòù]?",  # Italian, Catalan
    "[a-záéíñóúü]+",  # Spanish
    "(?:[a-zàáâçéêíóôú]|ã(?=[eos]|$)|õ(?=e))+",  # Portuguese
    "[a-zäöüßé]+",  # German
    "[a-zåäöé]+",  # Swedish, Finnish
    "[a-zåæøé]+",  # Danish, Norwegian
    "[a-zäöõüšž]*õ[a-zäöõüšž]*[a-z]",  # Estonian
)
ICELANDIC = ("[a-záæðéíóöúýþ]+",)
TURKISH = ("[a-zâçğıîöşûü\u0307]+",)  # İ in lower case is i and a combining dot.
CENTRAL = (
    "[a-ząćęłńóśźż]+",  # Polish
    "[a-záäčďéěíĺľňóôŕřšťúůýž]+",  # Czech, Slovak
    "[a-záéíóöőúüű]+",  # Hungarian
    "[a-zăâîşţ]+",  # Romanian
    "[a-zčćđšž]+",  # Croatian, Slovene
)
CYRILLIC = ("(?![ыьъ])[а-яёєіїґўђјљњћџ]+",)
GREEK = ("[α-ρσ-ωάέήίόύώϊϋΐΰ]+ς?",)
_RARE_LETTERS = frozenset("бгжйфхцчшщъьэюяёєїґўђљњћџβδζθξφχψωϊϋΐΰ")
_HANGUL = frozenset(  # The common syllables. Any Korean also reads as Chinese, and often back.
    "가각간갈감갑강개객거건걸검것게겨격견결경계고곡곤골곰공과관광교구국군굴궁권귀규균귤그극근글금급"
    "기긴길김까깨껌꽃꿀끈나낙난날남납낭내냄냉너넛네넥넷녀년념노녹논농누눈뉴느는늘능니닉님다단달닭담"
    "당대더덕던데도독돈돌동돼되된두드득든들등디딩따딸땅때떡또라락란람랑래랙랜램략량러런럼레렌려력련"
    "렬령례로록론롤료루류륙률르른를름리릭린릴림립링마막만말맛망매맥머먹메멘멸며면명모목몬몰무묵문물"
    "미믹민밀바박반발밤밥방배백버번벌범법베벨벽변별병보복본볼봉부북분불붕뷰브블비빈빗빙빨빵뿌사삭산"
    "살삼상새색샌생샤샴서석선설섬성세센셀셋셔션소속손솔송쇄쇠쇼수숙순술슈스슬습승시식신실심십싱쌀쌍"
    "쓰씨아악안알암압앙애액야약양어억언얼엄업없었에엔엘여역연열염엽영예오옥온올옷와완왕외요욕용우욱"
    "운울움워원월웨위유육윤율으은을음응의이익인일임입있잉잎자작잔잡장재잼쟁저적전절점접정제젤젠져조"
    "족존종좋좌주죽준줄중쥬즈즉즙증지직진질집징짜쪽찌차착찬찰참창채책처척천철첨청체초총최추축춘출충"
    "츄츠측층치칙친칠침칩카칸칼캐캔캡커컨컬컴컵케켓코콘콜콩쿠퀴큐크큰클키킨킹타탁탄탈탑탕태택터턴털"
    "테텍텐템토톤통퇴투튜트특튼티틱틴팀팅파판팔팥패팩팬퍼펀페펜편평포폭폰폴폼표푸풀품풍퓨프플피픽핀"
    "필핑하학한할함합항해핸햄했행향허헤혁현혈협형혜호혼홀홈홍화확환활황회효후훈휴흑흥희흰히힐"
)
_SYMBOLS = "€£¥¢§°®™©«»„“”‘’–—…•·×±µ¼½¾²³ºª№\xa0"
_TOKEN = re.compile(r"[^\x00-@\[-`{-\x7f«»„“”‘’–—…•\xa0]+|[^\x00-\x7f]")
_UNIT = re.compile("[ck]?m[²³]|n[ºª]", re.I)


def _alphabetic(languages: tuple[str, ...], word: str) -> int:
    """Return the description length, in bits, of a word decoded with a single-byte code page.

    `languages` holds a regular expression for the valid words of each language of the code page.
    """
    beyond = [char for char in word if not char.isascii()]
    if _UNIT.fullmatch(word):
        return COMMON_LETTER
    # In a wrong page ł, ą and ş are ³, ¹ and º, so only these symbols may touch a word.
    letters = word.lstrip("£¼½¾¿¡").strip("€®™©°µ×") if len(word) > 1 else word.strip(_SYMBOLS)
    if word[0] in "£¼½¾¿" and letters.islower() and len(letters) > 2:
        letters = word
    cost = SYMBOL * (len(word) - len(letters))
    if letters.isascii():
        return cost
    lower = letters.lower()
    cased = letters.replace("ß", "").isupper() or letters[1:] == letters[1:].lower()
    accents_only = languages not in (CYRILLIC, GREEK) and re.search(
        r"[^a-z]{5}|^[^a-z]{2,}$", lower
    )
    if not cased or accents_only or not any(re.fullmatch(each, lower) for each in languages):
        return NONSENSE * len(beyond)
    return cost + sum(
        RARE_LETTER if char.lower() in _RARE_LETTERS else COMMON_LETTER
        for char in letters
        if not char.isascii()
    )


def _east_asian(page: str, word: str) -> int:
    """Return the description length, in bits, of a word decoded with a multi-byte code page."""
    has_latin = bool(re.search("[a-zA-Z]", word))
    return sum(
        _bits(page, char, has_latin) or NONSENSE * len(char.encode(page))
        for char in word
        if not char.isascii()
    )


def _bits(page: str, char: str, among_latin: bool) -> int | None:
    """Return the approximate number of bits needed to spell `char` in the East Asian code `page`.

    Returns None if the character is implausible in a product name. Frequency is judged mainly from
    the byte value, since these code pages place the common characters first. `among_latin` says
    that the word also has Latin letters, which makes half-width katakana implausible.
    """
    code = char.encode(page)
    if page == "cp932":
        is_kana = b"\x81\x40" <= code <= b"\x83\x96" or ("ｦ" <= char <= "ﾟ" and not among_latin)
        if is_kana:
            return SYLLABLE
        return IDEOGRAPH if b"\x88\x9f" <= code <= b"\x98\x72" else None
    if len(code) != 2 or code[1] < 0xA1:
        return None
    if code[0] in (0xA1, 0xA3):  # Punctuation, and Latin letters at full width.
        return IDEOGRAPH
    if page == "cp949":
        if char in _HANGUL:
            return SYLLABLE
        return 2 * SYLLABLE if "가" <= char <= "힣" else None
    if 0xB0 <= code[0] <= 0xD7:
        return IDEOGRAPH
    return 2 * SYLLABLE if code[0] >= 0xD8 else None


# Candidate code pages and their scoring functions. Ties go to the earlier entry.
_PAGES: list[tuple[str, Callable[[str], int]]] = [
    ("cp1252", partial(_alphabetic, WESTERN)),
    ("cp1254", partial(_alphabetic, TURKISH + WESTERN)),
    ("cp1250", partial(_alphabetic, CENTRAL)),
    ("cp1252", partial(_alphabetic, ICELANDIC + WESTERN)),
    ("cp1251", partial(_alphabetic, CYRILLIC)),
    ("cp1253", partial(_alphabetic, GREEK)),
    *((page, partial(_east_asian, page)) for page in ("gb18030", "cp932", "cp949")),
]


def likeliest_page(data: bytes) -> str:
    """Return the name of the code page, such as "cp1252", that decodes `data` most plausibly."""
    # No page uses a byte below "0" within a character, so it is safe to split at those.
    pieces = dict.fromkeys(re.split(rb"[\x00-/:-?]+", data))
    sample = b" ".join([piece for piece in pieces if not piece.isascii()][:SAMPLE])
    costs = []
    for page, cost in _PAGES:
        with suppress(UnicodeError):
            words = [word for word in _TOKEN.findall(sample.decode(page)) if not word.isascii()]
            costs.append((sum(cost(word[:100]) for word in words), page))
    return min(costs, key=lambda each: each[0], default=(0, "cp1252"))[1]
