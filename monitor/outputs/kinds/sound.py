"""A WAV file or pink noise, started by the sound card's own clock."""

from collections.abc import Sequence

from devices.errors import InputError
from monitor.outputs.output import Output, Sending, Untimely, shared_clock
from monitor.outputs.sound import cards
from monitor.outputs.sound.cues import Frames, load_cue, ready_to_play
from monitor.outputs.sound.mixer import ON_TIME_S, Voice
from monitor.protocol.rules import Rule

_OPENING_S = 15.0
_OPENING_BESIDE_A_SWITCH_S = 0.2  # That device may be owed an off, which must not wait for a sound card.
_NEVER_S = 1.0


class _Playing(Sending):
    """It has ended once the sound's first sample is in the card's buffer."""

    def __init__(self, voice: Voice) -> None:
        self._voice = voice

    def wait(self, timeout_s: float) -> bool:
        voice = self._voice
        if not voice.settled.wait(timeout_s):
            if shared_clock() < voice.at_s + _NEVER_S:
                return False
            self.abort()
            raise OSError("the sound card did not take the sound")
        if not voice.began:
            raise Untimely("dropped", "it was withdrawn" if voice.is_hushed else "the sound could no longer be on time")
        if voice.late_s > ON_TIME_S:
            raise Untimely("late", f"the sound started {1000 * voice.late_s:.0f} ms late")
        return True

    def abort(self) -> None:
        self._voice.is_hushed = True


class SoundOutput(Output):
    title = "Play a sound"
    examples = ("pink, or one.wav; two.wav", "")
    needs_notice = True

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self._card: cards.Card | None = None
        self._cues: dict[str, Frames] = {}
        self._rate_hz = 0
        self._voices: list[Voice] = []

    @staticmethod
    def check(rule: Rule) -> None:
        try:
            for name in rule.on.cues:
                load_cue(name, rule.folder, rule.level_db or 0.0)
        except OSError as error:
            raise InputError(f'Trigger "{rule.name}": {error}') from None

    @staticmethod
    def from_line(line: str) -> tuple[str, ...] | str:
        names = tuple(filter(None, (name.strip() for name in line.split(";"))))
        return names if len(names) > 1 else "".join(names)

    @staticmethod
    def to_line(value: Sequence[str] | str) -> str:
        return value if isinstance(value, str) else "; ".join(value)

    def connect(self) -> float:
        if self._card is None:
            self._card = cards.card_named(self.rule.sound_device)
            self._card.tried.wait(_OPENING_BESIDE_A_SWITCH_S if self.rule.off.switches else _OPENING_S)
        card = self._card
        if card.trouble or not card.mixer:
            raise OSError(card.trouble)
        if card.mixer.rate_hz != self._rate_hz:
            for name in self.rule.on.cues:
                cue = load_cue(name, self.rule.folder, self.rule.level_db or 0.0)
                self._cues[name] = ready_to_play(cue, card.mixer.rate_hz)
            self._rate_hz = card.mixer.rate_hz
        self.lead_s = card.lead_s
        return card.opened_s

    def send(self, on: bool, cue: str, at_s: float) -> Sending | None:
        self._voices = [voice for voice in self._voices if not voice.is_over]
        if not on:
            for voice in self._voices:
                voice.is_hushed = True
            return None
        self.connect()
        assert self._card and self._card.mixer
        voice = Voice(self._cues[cue], at_s, self.rule.is_phase_locked)
        self._voices.append(voice)
        self._card.mixer.arriving.append(voice)
        return _Playing(voice)


KIND = SoundOutput
