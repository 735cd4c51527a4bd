"""Dumps in which every verdict hangs on other entities, in shuffled order."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

COUNTRIES = 200


def item(number: int, **claims: int | list[int]) -> str:
    def statement(prop: str, value: int) -> str:
        return (
            f'{{"mainsnak":{{"snaktype":"value","property":"{prop}","datavalue":{{"value":'
            f'{{"entity-type":"item","numeric-id":{value},"id":"Q{value}"}},"type":"wikibase-entityid"}},'
            f'"datatype":"wikibase-item"}},"type":"statement","id":"Q{number}${prop}-{value}","rank":"normal"}}'
        )

    lists = {prop: values if isinstance(values, list) else [values] for prop, values in claims.items()}
    body = ",".join(f'"{prop}":[{",".join(statement(prop, own) for own in values)}]' for prop, values in lists.items())
    return f'{{"type":"item","id":"Q{number}","claims":{{{body}}}}}'


def shuffled(count: int) -> Iterator[int]:
    step = next(step for step in range(int(count * 0.618) + 1, 2 * count + 2) if math.gcd(step, count) == 1)
    return (index * step % count + 1 for index in range(count))


def birthplace(person: int, places: int) -> int:
    return COUNTRIES + person * 7 % places + 1


def people(count: int) -> Iterator[str]:
    """People, a birthplace for every ten of them, and countries. One place in fifty has no country."""
    places = max(count // 10, 1)
    for number in shuffled(COUNTRIES + places + count):
        if number <= COUNTRIES:
            yield item(number, P31=6256)
        elif number > COUNTRIES + places:
            yield item(number, P31=5, P19=birthplace(number, places))
        elif number % 50:
            yield item(number, P31=515, P17=number % COUNTRIES + 1)
        else:
            yield item(number, P31=515)


def people_with_a_country(count: int) -> int:
    places = max(count // 10, 1)
    first = COUNTRIES + places + 1
    return sum(birthplace(person, places) % 50 != 0 for person in range(first, first + count))


def ring(count: int) -> Iterator[str]:
    """Each names the next as spouse. Q1 alone is no human, and that failure must travel all the way round."""
    return (item(number, P31=5 if number > 1 else 6, P26=number % count + 1) for number in shuffled(count))


def classes(count: int) -> Iterator[str]:
    """A tree of classes with some second parents and some loops, and five instances for each class."""
    for number in shuffled(6 * count):
        if number > count:
            yield item(number, P31=number * 7919 % count + 1)
            continue
        parents = {(number + 1) // 3} - {0}
        if number % 7 == 0:
            parents.add(number * 7919 % (number // 3) + 1)
        if number % 1000 == 999 and 3 * number <= count:
            parents.add(3 * number)
        yield item(number, P279=sorted(parents)) if parents else item(number)


def write_dump(path: Path, lines: Iterable[str]) -> None:
    draft = path.with_suffix(".part")
    with draft.open("w") as out:
        out.write("[")
        out.writelines(("\n" if index == 0 else ",\n") + line for index, line in enumerate(lines))
        out.write("\n]\n")
    draft.rename(path)
