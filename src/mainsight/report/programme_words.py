"""A programme in sentences for those who approve it. They use no word of statistics.

Every figure comes from the programme's summary, so that it can be found in summary.json.
"""

from collections.abc import Mapping
from typing import Any

from mainsight.notices import Notice, count, from_json, say, translated
from mainsight.planning.programme.methods import REPLACE
from mainsight.planning.programme.replay import BETTER, MODEL, OLDEST_FIRST, PAST_BREAKS, WORSE
from mainsight.report import figures
from mainsight.report.no_evidence import no_evidence

Summary = Mapping[str, Any]
_LONGEST_LIFE_YEARS = 150


def answer(summary: Summary) -> list[str]:
    if not summary["jobs"]:
        return [say("Nothing was chosen.")]
    lines = [decision(summary), *effect(summary), *renewal_cycle(summary), *worth(summary)[:2]]
    lines += lost_supply(summary)
    return lines + (evidence(summary) if summary.get("replay") else [])


def with_currency(heading: str, summary: Summary) -> str:
    currency = summary["currency"]
    return say("{label} ({unit})", label=heading, unit=currency) if currency else heading


def year_named(year: int) -> str:
    """Years are numbered from 1 unless the programme has a first calendar year."""
    return str(year) if year > 1000 else say("year {year}", year=year)


def span(summary: Summary) -> str:
    first, years = summary["first_year"], summary["years"]
    if first < 1000:
        return say("over {years}", years=count(years, "year"))
    if years == 1:
        return say("in {year}", year=first)
    return say("from {first} to {last}", first=first, last=first + years - 1)


def decision(summary: Summary) -> str:
    values = {
        "km": figures.rounded(summary["length_km"]),
        "jobs": count(summary["jobs"], "job"),
        "when": span(summary),
    }
    if not summary["cost"]:
        return say("Renew {km} km of mains {when}, in {jobs}.", **values)
    cost = figures.money(summary["cost"], summary["currency"])
    return say("Renew {km} km of mains {when}, in {jobs}, for {cost}.", cost=cost, **values)


def effect(summary: Summary) -> list[str]:
    life, avoided = summary["whole_life"], figures.amount(summary["breaks_avoided"])
    if life is None:
        return [say("That should avoid about {breaks} of the forecast's breaks.", breaks=avoided)]
    last = life["last_year_of_work"]
    said = [
        say(
            "In {year}, the network should have about {fewer} breaks instead of {more}.",
            year=year_named(last["year"]),
            fewer=figures.amount(last["breaks_with"]),
            more=figures.amount(last["breaks_without"]),
        )
    ]
    values = {"breaks": avoided, "years": figures.general(summary["horizon_years"], 3)}
    if life["years"] <= summary["horizon_years"]:
        return [*said, say("That should avoid about {breaks} breaks in {years} years.", **values)]
    over_life = say(
        "The work should avoid about {breaks} breaks in its first {years} years, and roughly {more} "
        "over the {life} years that new mains are taken to last.",
        more=figures.about(life["breaks_avoided"]),
        life=figures.general(life["years"]),
        **values,
    )
    return [*said, over_life]


def breaks_in_brief(outlook: Summary) -> tuple[str, str]:
    """A key figure and its caption, from one year of the outlook."""
    caption = say(
        "breaks in {year}, instead of {more}",
        year=year_named(outlook["year"]),
        more=figures.amount(outlook["breaks_without"]),
    )
    return figures.amount(outlook["breaks_with"]), caption


def renewal_cycle(summary: Summary) -> list[str]:
    if (years := summary["renewal_cycle_years"]) is None:
        return []
    said = say(
        "At this pace, renewing the whole network would take {years} years.",
        years=figures.about(years),
    )
    if years > _LONGEST_LIFE_YEARS:
        said += " " + say("Few mains last that long, so the pace will have to rise some day.")
    return [said]


def worth(summary: Summary) -> list[str]:
    life, currency = summary["whole_life"], summary["currency"]
    if life is None or life["break_even_per_break"] is None:
        return []
    said = [
        say(
            "The programme pays for itself over {years} years if avoiding a break is worth {sum}, "
            "counting the repair and all harm to customers and streets.",
            years=figures.general(life["years"]),
            sum=figures.money(life["break_even_per_break"], currency, 2),
        )
    ]
    if life["present_saving"] is None:
        return said
    values = {
        "saving": figures.money(life["present_saving"], currency, 2),
        "cost": figures.money(life["present_cost"], currency, 2),
    }
    if life["present_saving"] < life["present_cost"]:
        said.append(
            say(
                "The costs of a break that were given do not repay it: in today's money it saves "
                "{saving} and costs {cost}. That is usual, since repairs alone seldom repay renewal.",
                **values,
            )
        )
    else:
        said.append(
            say(
                "The costs of a break that were given repay it: in today's money it saves {saving} "
                "and costs {cost}.",
                **values,
            )
        )
    if not life["jobs_due"]:
        return [
            *said,
            say("At those costs, no job's breaks yet outweigh the interest on the work."),
        ]
    due = say(
        "At those costs, the breaks of {due:,} of the {jobs:,} jobs already outweigh the interest on "
        "the work.",
        due=life["jobs_due"],
        jobs=summary["jobs"],
    )
    return [*said, due]


def _doubt(summary: Summary) -> str:
    """The summary may have come from its file, where the warnings are only words."""
    doubts = map(from_json, summary.get("doubts", ()))
    return no_evidence(each for each in doubts if isinstance(each, Notice))


def against_age(summary: Summary) -> list[str]:
    other = summary["whole_life"] and summary["whole_life"]["oldest_first"]
    if not other or _doubt(summary):
        return []
    outlay = say("{km} km", km=figures.about(other["length_km"]))
    if other["cost"]:
        outlay = figures.money(other["cost"], summary["currency"], 2)
    values = {"outlay": outlay, "times": figures.about(other["times"])}
    if other["judged_by"] == "replay":
        return [
            say(
                "Judged by those years, renewing the oldest mains first would take about {outlay} to "
                "avoid as many breaks, which is {times} times as much.",
                **values,
            )
        ]
    return [
        say(
            "By the forecast's own figures, which flatter it, renewing the oldest mains first would "
            "take about {outlay} to avoid as many breaks.",
            **values,
        )
    ]


def rule_names() -> dict[str, str]:
    return {
        MODEL: say("This method"),
        PAST_BREAKS: say("Most past breaks first"),
        OLDEST_FIRST: say("Oldest first"),
    }


def evidence(summary: Summary) -> list[str]:
    """The replay, and what it shows of the simple rules."""
    if doubt := _doubt(summary):
        return [doubt]
    replay = summary["replay"]
    own, past, oldest = (replay["rules"][rule] for rule in (MODEL, PAST_BREAKS, OLDEST_FIRST))
    km = figures.about(replay["length_km_a_year"])
    work = say("{km} km each year", km=km)
    if replay["last_year_of_work"] == replay["first_year"]:
        work = say("{km} km in the first year", km=km)
    found = say(
        "Had this method chosen {work}, it would have avoided {breaks} of the {recorded} breaks "
        "recorded from {first} to {last} (with other luck, {low} to {high}). Renewing the mains with "
        "most past breaks would have avoided {past}, and the oldest mains {oldest}.",
        work=work,
        first=replay["first_year"],
        last=replay["last_year"],
        recorded=figures.whole(replay["recorded_breaks"]),
        breaks=breaks_caught(own["breaks_avoided"]),
        low=breaks_caught(own["low"]),
        high=breaks_caught(own["high"]),
        past=breaks_caught(past["breaks_avoided"]),
        oldest=breaks_caught(oldest["breaks_avoided"]),
    )
    rules = {OLDEST_FIRST: say("going by age"), PAST_BREAKS: say("going by past breaks")}
    verdicts = []
    for rule, words in rules.items():
        verdict = replay["model_against"][rule]["verdict"]
        if verdict == BETTER:
            verdicts.append(say("It did clearly better than {rule}.", rule=words))
        elif verdict == WORSE:
            verdicts.append(say("It did clearly worse than {rule}.", rule=words))
        else:
            verdicts.append(
                say("It did no better than {rule}, beyond what luck explains.", rule=words)
            )
    return [found, " ".join(verdicts)]


def breaks_caught(value: float) -> str:
    """New mains break too, so a rule that caught nothing comes out just below zero."""
    return figures.whole(max(0.0, value))


def assumptions(summary: Summary) -> list[str]:
    life, said = summary["whole_life"], _unit_costs(summary)
    if (summary["cost"] or summary["benefit_in"] == "money") and not summary["currency"]:
        said.append(say("No currency was named. Sums are in that of the costs that were given."))
    said += lost_supply(summary)
    if summary["weighed_by"]:
        said.append(
            say("Some breaks count for more, by this rule: {rule}", rule=summary["weighed_by"])
        )
    elif summary["matrix_consequence"] and not summary["supply"]:
        said.append(say("Jobs are chosen for the breaks that they avoid. All breaks count alike."))
    if life is None:
        return said
    said.append(
        say(
            "Money is discounted at {discount} a year, at today's prices. Work is done at the start "
            "of its year, and no other main is renewed.",
            discount=figures.points(figures.general(100 * life["discount"])),
        )
    )
    ageing = say(
        "Old mains go on breaking at today's rate. If they worsen, the work is worth more."
    )
    if life["ageing_power"] > 1.005:
        ageing = say("Old mains break more as they age, as they do in this network today.")
    new = say(
        "Over its life, a new main has about {rate} breaks a year for each 100 km.",
        rate=figures.about(100 * life["new_main_rate_per_km_year"]),
    )
    return [*said, f"{ageing} {new}"]


def lost_supply(summary: Summary) -> list[str]:
    if not (supply := summary["supply"]):
        return []
    said = [say("A break counts for more where the hydraulic model shows customers losing water.")]
    if supply["m3_like_a_break"]:
        said.append(
            say(
                "No price was given for that, so every {m3} m³ that they go without counts as one "
                "more break.",
                m3=figures.whole(supply["m3_like_a_break"]),
            )
        )
        if summary["benefit_in"] == "money":
            said.append(say("That guides the choice, and is not among the savings."))
    if supply["with_weights"]:
        said.append(say("Critical customers count by the weights that were given."))
    if supply.get("share_not_in_model", 0) >= 0.005:
        said.append(
            say(
                "The model lacks {share} of the mains, where a break is taken to do typical harm.",
                share=figures.percent(supply["share_not_in_model"]),
            )
        )
    if summary.get("replay"):
        said.append(say("The test on past years counts breaks alone."))
    return [" ".join(said)]


def _unit_costs(summary: Summary) -> list[str]:
    currency, prices, said = summary["currency"], summary["prices"], []

    def sum_of(value: float | str) -> str:
        try:
            return figures.in_currency(figures.exact(float(value)), currency)
        except ValueError:  # an expression
            return figures.in_currency(f"({value})", currency)

    for each in summary["methods"] if summary["cost"] else ():
        low, high = sum_of(each["lowest_cost_per_m"]), sum_of(each["highest_cost_per_m"])
        price = low if low == high else say("between {low} and {high}", low=low, high=high)
        values = {
            "method": say("Renewal") if each["method"] == REPLACE else each["method"],
            "price": price,
        }
        if each["highest_job_cost"]:
            fixed = sum_of(each["highest_job_cost"])
            said.append(
                say(
                    "{method} costs {price} a metre, and up to {fixed} to set up each job.",
                    fixed=fixed,
                    **values,
                )
            )
        else:
            said.append(say("{method} costs {price} a metre.", **values))
    if not summary["cost"]:
        said.append(say("No cost of renewal was given, so the programme is in lengths alone."))
    harms = {
        "repair_cost": say("A repair"),
        "water_cost": say("A m³ of water spilt"),
        "unsupplied_cost": say("A m³ of water not supplied"),
        "customer_hour_cost": say("A customer's hour without water"),
    }
    priced = [
        say("{what} costs {price}.", what=what, price=sum_of(prices[key]))
        for key, what in harms.items()
        if key in prices
    ]
    priced += [
        say("{what} adds up to {price} to a break.", what=name, price=sum_of(value))
        for name, value in summary["class_costs"].items()
    ]
    return [" ".join([*said, *priced])]


def blind_spots(summary: Summary) -> list[str]:
    said = [
        say(
            "It knows only the breaks on record. It does not see leakage, water quality or capacity."
        ),
        say(
            "It says where breaks are likeliest, not which main will break next. Distant years are rough."
        ),
    ]
    said += [translated(each) for each in summary["notes"] if each.code == "top-ran-high"]
    if summary.get("replay"):
        said.append(
            say(
                "Mains that were really replaced in past years are usually gone from the files, with "
                "their breaks. The test above could then not count them."
            )
        )
    return said
