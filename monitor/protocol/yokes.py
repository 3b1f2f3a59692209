"""Finds the rule that each yoked rule follows."""

from collections.abc import Mapping, Sequence

from monitor.protocol.orders import RuleId
from monitor.protocol.rules import Rule
from monitor.staging.settings import suggestion


def leaders_of(rules: Mapping[str, Sequence[Rule]]) -> dict[RuleId, RuleId]:
    """By the follower. `rules` has each subject's. Raises ValueError for a yoke to nothing, or in a circle."""
    by_id = {RuleId(subject, rule.name): rule for subject, own in rules.items() for rule in own}
    by_name = {"/".join(each): each for each in by_id}
    leaders = {}
    for follower, rule in by_id.items():
        if not rule.yoked_to:
            continue
        leader = by_name.get(rule.yoked_to) or by_name.get(f"{follower.subject}/{rule.yoked_to}")
        if leader is None:
            hint = suggestion(rule.yoked_to, by_name)
            raise ValueError(f'{"/".join(follower)} is yoked to "{rule.yoked_to}", but there is no such rule. {hint}')
        leaders[follower] = leader
    for follower in leaders:
        chain = [follower]
        while chain[-1] in leaders:
            chain.append(leaders[chain[-1]])
            if chain[-1] in chain[:-1]:
                names = " to ".join("/".join(each) for each in chain)
                raise ValueError(f"rules are yoked in a circle, {names}. One of them must decide by a stage.")
        rule = by_id[follower]
        if rule.off.switches and not any(by_id[each].max_on_s for each in chain):
            raise ValueError(f"{'/'.join(follower)} follows a sound, which has no off. Give it a max_on_s of its own.")
    return leaders
