from sampler.pilot import dimension


def doubts(data, signals, pilot, search, state):
    return [
        n
        for s, name in enumerate(signals)
        for n in dimension.AlignedCurves.of(pilot, s, search.model.units[s]).sharp_feature(
            search.model.template_basis.size, name
        )
    ]
