"""Shortens the ARMv6-M code that mpy-cross makes of a kernel, which a Pico must hold in its heap.

mpy-cross pads every forward branch, makes a 0 or 1 of each comparison before it branches on that, and copies
most operands. The rules here undo those habits. The encodings are
those of ARM's 16-bit Thumb instruction set. A function with any other instruction is left as it is.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

_NOP, _MOV, _MOVS, _CMP_CONSTANT, _CMP = 0xBF00, 0x4600, 0x2000, 0x2800, 0x4280
_LITERAL, _PUSH, _POP, _RETURN, _CALL = 0x4800, 0xB400, 0xBC00, 0xBD00, 0x4780
_IF_EQUAL, _IF_UNEQUAL, _JUMP = 0xD000, 0xD100, 0xE000
_STORE, _LOAD, _ADDRESS = 0x9000, 0x9800, 0xA800  # of a slot on the stack
_OPPOSITE = 0x100  # flips a branch's condition
_SHIFT_BY_CONSTANT = {0x4080: 0x0000, 0x40C0: 0x0800, 0x4100: 0x1000}  # left, right, and right with sign

# The first and last word of a form, and the bits at which it names the registers that it reads and writes.
_FORMS = (
    (0x0000, 0x17FF, (3,), (0,)),  # shift by a constant
    (0x1800, 0x1BFF, (3, 6), (0,)),  # add or subtract
    (0x1C00, 0x1FFF, (3,), (0,)),  # the same with a constant of 3 bits
    (0x2000, 0x27FF, (), (8,)),  # set to a constant
    (0x2800, 0x2FFF, (8,), ()),  # compare with a constant
    (0x3000, 0x3FFF, (8,), (8,)),  # add or subtract a constant of 8 bits
    (0x4000, 0x413F, (0, 3), (0,)),  # and, xor, shift
    (0x4240, 0x427F, (3,), (0,)),  # negate
    (0x4280, 0x42BF, (0, 3), ()),  # compare
    (0x4300, 0x43BF, (0, 3), (0,)),  # or, multiply, clear bits
    (0x43C0, 0x43FF, (3,), (0,)),  # invert
    (0x4600, 0x463F, (3,), (0,)),  # copy
    (0x4780, 0x47BF, (3,), ()),  # call
    (0x4800, 0x4FFF, (), (8,)),  # load a literal
    (0x5000, 0x55FF, (0, 3, 6), ()),  # store at an index
    (0x5600, 0x5FFF, (3, 6), (0,)),  # load from one
    *((first, first + 0x7FF, (0, 3), ()) for first in (0x6000, 0x7000, 0x8000)),  # store at an offset
    *((first, first + 0x7FF, (3,), (0,)) for first in (0x6800, 0x7800, 0x8800)),  # load from one
    (0x9000, 0x97FF, (8,), ()),  # store on the stack
    (0x9800, 0x9FFF, (), (8,)),  # load from it
    (0xA800, 0xAFFF, (), (8,)),  # take an address in it
    (0xB000, 0xB0FF, (), ()),  # move its pointer
    (0xB200, 0xB2FF, (3,), (0,)),  # extend
    (0xB400, 0xB5FF, (), ()),  # push
    (0xBC00, 0xBDFF, (), ()),  # pop
    (_NOP, _NOP, (), ()),
    (0xD000, 0xDDFF, (), ()),  # branch if
    (0xE000, 0xE7FF, (), ()),  # branch
)


class _Unfamiliar(Exception):
    """The code is not of the kind for which the rules hold."""


@dataclass(eq=False)
class _Op:
    """`word` has no offset in it. `live` is a mask of what may be read afterwards, as in `_masks`."""

    word: int
    target: "_Op | None" = None
    literal: bytes = b""
    live: int = 0
    entries: int = 0  # branches to it
    at: int = 0
    far: bool = False  # its target or literal is out of its own reach

    def frees(self, register: int) -> bool:
        """Whether nothing after it uses the value that the register had before."""
        return not (self.live & ~_masks(self.word)[1]) >> register & 1


@cache
def shorten(code: bytes) -> bytes:
    try:
        ops, size = _without_nops(_decode(code)), 0
        while size != len(ops):
            size = len(ops)
            ops = _without_nops(_rewrite(ops))
        return _encode(ops)
    except _Unfamiliar:
        return code


@cache
def _fields(word: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    for first, last, reads, writes in _FORMS:
        if first <= word <= last:
            return reads, writes
    raise _Unfamiliar


@cache
def _masks(word: int) -> tuple[int, int]:
    """What it reads, and what it writes. Bits 0 to 7 are the registers, and the rest the stack's slots."""
    reads, writes = (sum({1 << (word >> bit & 7) for bit in bits}) for bits in _fields(word))
    if word & 0xFFC0 == _CALL:
        return reads | 0x0F, 0x0F
    if word & 0xFE00 == _PUSH:
        return word & 0xFF, 0
    if word & 0xFE00 == _POP:
        return (0xFF & ~word if word & 0x100 else 0), word & 0xFF
    slot = 0x100 << (word & 0xFF)
    if word & 0xF800 == _ADDRESS:  # of a call's arguments, which begin there
        return (1 << 0x108) - slot, writes
    return reads | slot * (word & 0xF800 == _LOAD), writes | slot * (word & 0xF800 == _STORE)


def _decode(code: bytes) -> list[_Op]:
    ops: list[_Op] = []
    targets = {}
    at = 0
    while at < len(code):
        (word,) = struct.unpack_from("<H", code, at)
        _fields(word)
        ops.append(op := _Op(word, at=at))
        if word & 0xF800 == _LITERAL:  # mpy-cross puts it right here, and jumps over it
            if word & 0xFF or at % 4 or code[at + 2 : at + 4] != struct.pack("<H", _JUMP | 1):
                raise _Unfamiliar
            op.literal = code[at + 4 : at + 8]
            at += 6
        elif word >= _IF_EQUAL:
            sign = 0x400 if word >= _JUMP else 0x80
            targets[op] = at + 4 + 2 * ((word & sign - 1) - (word & sign))
            op.word &= -2 * sign
        at += 2
    places = {op.at: op for op in ops}
    for op, place in targets.items():
        if place not in places:
            raise _Unfamiliar
        op.target = places[place]
    # The rules change the flags freely, so only a branch that follows its comparison may read them.
    for before, op in zip(ops, ops[1:], strict=False):
        compared = before.word & 0xF800 == _CMP_CONSTANT or before.word & 0xFFC0 == _CMP
        if _IF_EQUAL <= op.word < _JUMP and (not compared or op.at in targets.values()):
            raise _Unfamiliar
    # Slots keep their numbers only if none is used between a push and its pop.
    for at, op in enumerate(ops[1:], 1):
        if op.word & 0xFE00 == _PUSH:
            end = next(
                later for later in ops[at + 1 :] if later.word >= _STORE or later.at in targets.values()
            )
            if end.word != _POP | op.word & 0xFF:
                raise _Unfamiliar
    if ops[-1].word & 0xFF00 != _RETURN:
        raise _Unfamiliar
    return ops


def _without_nops(ops: list[_Op]) -> list[_Op]:
    kept = {}
    for op in reversed(ops):
        if op.word != _NOP:
            following = op
        kept[op] = following
        op.entries = 0
    ops = [op for op in ops if op.word != _NOP]
    for op in ops:
        if op.target:
            op.target = kept[op.target]
            op.target.entries += 1
    return ops


def _find_live(ops: list[_Op]) -> None:
    needed = dict.fromkeys(ops, 0)  # before each
    changed = True
    while changed:
        changed, live = False, 0
        for op in reversed(ops):
            if op.word == _JUMP or op.word & 0xFF00 == _RETURN:
                live = 0
            op.live = live | needed[op.target] if op.target else live
            reads, writes = _masks(op.word)
            live = op.live & ~writes | reads
            changed |= live != needed[op]
            needed[op] = live


def _load_the_original(ops: list[_Op]) -> None:
    """mpy-cross copies a variable to another slot while it works out the next operand."""
    originals: dict[int, int] = {}
    for before, op in zip(ops, ops[1:], strict=False):
        slot = op.word & 0xFF
        if op.entries or op.word & 0xFFC0 == _CALL:
            originals = {}
        if op.word & 0xF800 == _LOAD:
            op.word = op.word & 0xFF00 | originals.get(slot, slot)
        elif op.word & 0xF800 == _STORE:
            originals = {copy: source for copy, source in originals.items() if slot not in (copy, source)}
            if before.word & 0xFF00 == op.word & 0xFF00 ^ _STORE ^ _LOAD and not op.entries:
                originals[slot] = before.word & 0xFF


def _rewrite(ops: list[_Op]) -> list[_Op]:
    """One pass. A rule gives the words for as many instructions as it has used, and no two overlap."""
    _load_the_original(ops)
    _find_live(ops)
    padded = ops + [_Op(_NOP)] * 6
    at = 0
    while at < len(ops):
        window = padded[at : at + 6]
        words = next(filter(None, (rule(*window) for rule in _RULES)), [ops[at].word])
        for op, word in zip(window, words, strict=False):
            op.word = word
        at += len(words)
    return ops


def _drop_the_unused(op: _Op, *_: _Op) -> list[int]:
    plain = op.word & 0xF800 in (_MOVS, _LOAD, _STORE) or op.word & 0xFFC0 == _MOV
    return [_NOP] if plain and not op.live & _masks(op.word)[1] else []


def _branch_on_comparison(test: _Op, no: _Op, skip: _Op, yes: _Op, check: _Op, branch: _Op) -> list[int]:
    """In place of making a truth value in r0, and comparing that with 0."""
    if (
        (no.word, skip.word, yes.word, check.word) == (_MOVS, _JUMP, _MOVS | 1, _CMP_CONSTANT)
        and (test.target, skip.target) == (yes, check)
        and [op.entries for op in (no, skip, yes, check, branch)] == [0, 0, 1, 1, 0]
        and test.word != _JUMP
        and branch.word in (_IF_EQUAL, _IF_UNEQUAL)
        and branch.frees(0)
    ):
        return 5 * [_NOP] + [test.word ^ _OPPOSITE if branch.word == _IF_EQUAL else test.word]
    return []


def _branch_over_jump(first: _Op, second: _Op, third: _Op, *_: _Op) -> list[int]:
    if first.word == _JUMP:
        return [_NOP] if first.target is second else []
    if first.target is third and second.word == _JUMP and not second.entries:
        return [_NOP, first.word ^ _OPPOSITE]
    return []


def _read_the_original(copy: _Op, user: _Op, *_: _Op) -> list[int]:
    if copy.word & 0xFFC0 != _MOV or user.entries or user.word & 0xFFC0 == _CALL:
        return []
    duplicate, word = copy.word & 7, user.word
    reads, writes = _fields(word)
    places = [bit for bit in reads if word >> bit & 7 == duplicate]
    if not places or not user.frees(duplicate) or set(places) & set(writes):
        return []
    for bit in places:
        word = word & ~(7 << bit) | (copy.word >> 3 & 7) << bit
    return [_NOP, word]


def _write_the_copy(maker: _Op, copy: _Op, *_: _Op) -> list[int]:
    if copy.word & 0xFFC0 != _MOV or copy.entries or not copy.frees(copy.word >> 3 & 7):
        return []
    reads, writes = _fields(maker.word)
    for bit in writes:
        if bit not in reads and maker.word >> bit & 7 == copy.word >> 3 & 7:
            return [maker.word & ~(7 << bit) | (copy.word & 7) << bit, _NOP]
    return []


def _use_the_constant(constant: _Op, second: _Op, *_: _Op) -> list[int]:
    if constant.word & 0xF800 != _MOVS or second.entries:
        return []
    register, value, word = constant.word >> 8 & 7, constant.word & 0xFF, second.word
    low, middle = word & 7, word >> 3 & 7
    if word & 0xFFC0 == _CMP and low != middle == register and second.frees(register):
        return [_NOP, _CMP_CONSTANT | low << 8 | value]
    if word & 0xFC00 == 0x1800 and middle != word >> 6 & 7 == register and second.frees(register):
        subtracts = word >> 9 & 1
        if value < 8:
            return [_NOP, 0x1C00 | subtracts << 9 | value << 6 | middle << 3 | low]
        if low == middle:
            return [_NOP, 0x3000 | subtracts << 11 | low << 8 | value]
    shift = _SHIFT_BY_CONSTANT.get(word & 0xFFC0)
    if shift is not None and low != middle == register and 0 < value < 32 and second.frees(register):
        return [_NOP, shift | value << 6 | low << 3 | low]
    return []


def _reach_past_a_bystander(first: _Op, between: _Op, user: _Op, *_: _Op) -> list[int]:
    """The same for a copy or a constant whose user comes one instruction later."""
    (source, result), (reads, writes) = _masks(first.word), _masks(between.word)
    if between.entries or between.word >= _PUSH or result & (reads | writes) or source & writes:
        return []
    words = _read_the_original(first, user) or _use_the_constant(first, user)
    return words and [_NOP, between.word, words[1]]


def _load_nothing_known(first: _Op, second: _Op, *_: _Op) -> list[int]:
    """For a load and a store, in either order, at one place on the stack."""
    same_place = first.word & 0xF000 == 0x9000 and (first.word ^ second.word) & 0xF8FF == 0x0800
    one, other = first.word >> 8 & 7, second.word >> 8 & 7
    if not same_place or second.entries:
        return []
    if one == other:
        return [first.word, _NOP]
    return [] if first.word & 0x0800 else [first.word, _MOV | one << 3 | other]


def _keep_nothing_unused(push: _Op, shift: _Op, store: _Op, pop: _Op, *_: _Op) -> list[int]:
    """mpy-cross saves an index while it scales it."""
    if (
        push.word & 0xFF00 == _PUSH
        and pop.word == _POP | push.word & 0xFF
        and shift.word < 0x0800
        and 0x5000 <= store.word < 0x5600
        and not (shift.entries or store.entries or pop.entries or pop.live & push.word & 0xFF)
    ):
        return [_NOP, shift.word, store.word, _NOP]
    return []


_RULES: tuple[Callable[..., list[int]], ...] = (
    _drop_the_unused,
    _branch_on_comparison,
    _branch_over_jump,
    _read_the_original,
    _write_the_copy,
    _use_the_constant,
    _reach_past_a_bystander,
    _load_nothing_known,
    _keep_nothing_unused,
)


def _encode(ops: list[_Op]) -> bytes:
    """Literals go to the end, once each. Whatever proves to be out of reach takes its long form."""
    settled = False
    while not settled:
        end = 0
        for op in ops:
            op.at = end
            end += 2 if not op.far else 8 + end % 4 if op.literal else 4
        pool = list(dict.fromkeys(op.literal for op in ops if op.literal and not op.far))
        code, settled = b"", True
        for op in ops:
            offset = (op.target.at - op.at - 4) // 2 if op.target else 0
            if op.literal and op.far:
                code += _words(*[_NOP][: op.at % 4], op.word, _JUMP | 1) + op.literal
            elif op.literal:
                offset = (end + 2) // 4 + pool.index(op.literal) - op.at // 4 - 1
                code += _words(op.word | offset & 0xFF)
                op.far = offset > 0xFF
                settled &= not op.far
            elif op.word == _JUMP or op.far:
                if abs(offset) > 0x3FE:
                    raise _Unfamiliar
                code += _words(*[op.word ^ _OPPOSITE] * op.far, _JUMP | offset - op.far & 0x7FF)
            else:
                code += _words(op.word | offset & 0xFF)
                op.far = not -0x80 <= offset < 0x80
                settled &= not op.far
    return code + bytes(end % 4) + b"".join(pool)


def _words(*words: int) -> bytes:
    return struct.pack(f"<{len(words)}H", *words)
