"""Reads a study's files into trials, one recording at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from sampler.notices import name_some
from service.reading.context import Context
from service.reading.errors import Lacking, ReadError, TooLarge
from service.reading.recording import Event, Recording
from service.reading.series import Series
from service.reading.signals import Channel
from service.reading.sources import Source, Sources, sheet_of
from service.reading.study import guidance, siblings
from service.reading.study.event_lists import read_event_table
from service.reading.study.event_tables import EventTables
from service.reading.study.events import meaning
from service.reading.study.manifest import read_manifest
from service.reading.study.matching import FileIndex, apply_manifest, listed_paths, requests_by_path
from service.reading.study.overview import points_each
from service.reading.study.paths import PathPattern, guess_pattern
from service.reading.study.recordings import Recordings, apply_rate
from service.reading.study.trial import Request, Trial, by_curve, samples_of

# Called with the number of files that have been read, and their total.
Progress = Callable[[int, int], None]


class StudyReader:
    def __init__(self, sources: Sources, context: Context) -> None:
        self._sources, self._context, options = sources, context, context.options
        pattern = options.path_pattern or "none"
        self._pattern = None if pattern.lower() == "none" else PathPattern(pattern)
        self._entries = [e for sheet in sources.manifests for e in read_manifest(sheet, context)]
        self._index = FileIndex(source.path for source in sources.data)
        self._listed = listed_paths(self._entries, self._index)
        self._requests = requests_by_path(self._entries, self._index)
        self._tables = [read_event_table(sheet, context) for sheet in sources.event_tables]
        self._sets = self._sibling_sets()
        self._events = EventTables(self._tables, list(self._index.paths), context)
        self.recordings = Recordings(context, self._events, points_each(len(self._sets)))
        self.guess = None if self._pattern else guess_pattern([s[0].path for s in self._sets])

    def _sibling_sets(self) -> list[list[Source]]:
        """The files to read, with those that may be of one trial side by side."""
        context, options, data = self._context, self._context.options, self._sources.data
        if self._pattern:
            context.used.add("path_pattern")
        wanted = [s for s in data if s.path in self._listed and self._labels(s.path) is not None]
        if not wanted:
            paths = [source.path for source in data]
            guess = guess_pattern(paths)
            message = f"No path fits {options.path_pattern!r}. They are {name_some(paths, 3)}."
            advice = f" Perhaps {guess} is meant." if guess else " Send the folder, or a zip of it."
            raise ReadError(
                message + advice, field="path_pattern", choices=[guess] if guess else None
            )
        if self._pattern:
            self._pattern.describe([source.path for source in wanted], context)
        by_key: dict[object, list[Source]] = defaultdict(list)
        for source in wanted:
            by_key[siblings.trial_key(source.path), sheet_of(source)].append(source)
        chosen = set(map(id, wanted))
        for source in (source for source in data if id(source) not in chosen):
            own = by_key.get((siblings.trial_key(source.path), sheet_of(source)))
            if own and (options.cuts or options.signals):
                own.append(source)
            else:
                self._warn_of_unlisted(source.path)
        context.several_sources = len(wanted) > 1
        context.openings = self._sources.openings(wanted[:50])
        self._order = {source.path: place for place, source in reversed(list(enumerate(data)))}
        return list(by_key.values())

    def _warn_of_unlisted(self, path: str) -> None:
        if path in self._listed:
            self._context.warn("not_in_pattern", path, "Does not fit `path_pattern`, so left out.")
        else:
            message = "Not in the manifest, so left out. Add a row to include it."
            self._context.warn("not_in_manifest", path, message)

    def _labels(self, path: str) -> dict[str, str] | None:
        return self._pattern.labels(path) if self._pattern else {}

    def read(self, progress: Progress | None) -> list[Trial]:
        context = self._context
        asks = guidance.says_nothing_of_curves(context.options)
        is_cut = context.options.cut or any(entry.window for entry in self._entries)
        try:
            trials = self._read_all(progress)
        except ReadError as fault:
            if asks and not is_cut and fault.field == "signal":
                self._ask_if_uncut([])
            raise
        self._events.report_unused(
            fatal=any(f.field == "cut" for f in self.recordings.faults)
            and not any(t.span for t in trials)
        )
        if not is_cut and (uncut := guidance.look_uncut([t for t in trials if t.signals])):
            if asks and not self._entries:
                self._ask_if_uncut(uncut)
            for path in uncut:
                message = (
                    "This seems to hold several cycles, and is read as one curve. Set `cut` to an "
                    "event, threshold or auto; or to none if that is meant."
                )
                context.warn("uncut_recording", path, message)
        if not trials:
            raise ReadError(
                "There are no curves: every column is empty.", file=self._sets[0][0].path
            )
        return (
            apply_manifest(self._entries, self._index, trials, context) if self._entries else trials
        )

    def _read_all(self, progress: Progress | None) -> list[Trial]:
        context, total = self._context, sum(map(len, self._sets))
        trials: list[Trial] = []
        done = samples = kept = 0
        for own in self._sets:
            for trial in self._of_set(own):
                trials.append(trial)
                samples, kept = samples + trial.sample_count, kept + (not trial.left_out)
                context.require("curves", max(kept, (len(trials) - kept) // 4), trial.path)
                context.require("samples", samples, trial.path)
            done += len(own)
            if progress:
                progress(done, total)
        return sorted(trials, key=lambda trial: self._order[trial.path])

    def _of_set(self, sources: list[Source]) -> Iterator[Trial]:
        recordings: list[tuple[Recording, Trial]] = []
        for source in sources:
            wanted = source.path in self._listed and self._labels(source.path) is not None
            try:
                found, channels = self._read(source)
            except ReadError as fault:
                if not wanted and not isinstance(fault, TooLarge):
                    self._warn_of_unlisted(source.path)
                elif isinstance(fault, Lacking):
                    yield self.recordings.without_curves(self._labelled(None, source), fault)
                else:
                    raise
                continue
            if isinstance(found, Recording):
                for place, (other, labels) in enumerate(recordings):
                    if self._may_join(labels.path) and siblings.can_join(other, found):
                        labels.siblings += (source.path,)
                        recordings[place] = siblings.joined(other, found), labels
                        self._context.say(labels.path, f"Joined with {source.path} as one trial.")
                        break
                else:
                    if wanted:
                        recordings.append((found, self._labelled(found.labels, source)))
                    else:
                        self._warn_of_unlisted(source.path)
            elif wanted:
                yield from self._of_curves(found, channels, source)
            else:
                self._warn_of_unlisted(source.path)
        for recording, labels in recordings:
            paths = labels.path, *labels.siblings
            yield from self.recordings.trials(recording, labels, self._requests_of(*paths))

    def _may_join(self, path: str) -> bool:
        """With no signal named, each file of one channel is a curve of its own."""
        options = self._context.options
        named = any(request.signal for request in self._requests_of(path))
        return bool(options.signal or options.signals or named)

    def _requests_of(self, *paths: str) -> list[Request]:
        own = [request for path in (*paths, None) for request in self._requests.get(path, [])]
        return list(dict.fromkeys(own)) or [Request()]

    def _labelled(self, labels: Series | None, source: Source) -> Trial:
        trial = Trial.labelled(labels, source.path, sheet_of(source))
        if own := self._labels(source.path):
            trial.subject, trial.group = (
                own.pop("subject", trial.subject),
                own.pop("group", trial.group),
            )
            trial.covariates = {**trial.covariates, **own}
        return trial

    def _read(self, source: Source) -> tuple[Recording | list[Series], dict[str, Channel]]:
        """A table of several curves chooses its own channels, so it is told which are needed."""
        context, options = self._context, self._context.options
        requests = self._requests_of(source.path)
        named = (
            options.signals
            or options.signal
            or next((r.signal for r in requests if r.signal), None)
        )
        if not (named and (options.cuts or options.sides or requests != [Request()])):
            return self._sources.read(source, context), {}
        given: dict[str, Channel] = {}

        def needed(offered: Sequence[Channel], file: str) -> dict[str | None, int]:
            found = self.recordings.channels(offered).needed(requests, file)
            given.update({name: offered[position] for name, position in found.items()})
            return dict(found.items())

        several = options.model_copy(update={"signals": named, "signal": None})
        return self._sources.read(
            source, replace(context, options=several, channels_needed=needed)
        ), given

    def _of_curves(
        self, found: list[Series], given: dict[str, Channel], source: Source
    ) -> Iterator[Trial]:
        options, curves = self._context.options, by_curve(found)
        for own in curves:
            trial = self._labelled(own[0], source)
            if given or options.cuts or options.sides:
                name = options.signal or "value"
                channels = [given.get(s.signal or "") or Channel(s.signal or name) for s in own]
                events = [Event(at, event) for event, at in trial.landmarks.items()]
                samples = [samples_of(series) for series in own]
                recording = Recording("", channels, samples.__getitem__, trial.time_unit, events)
                requests = self._requests_of(source.path)
                yield from self.recordings.trials(
                    recording, trial, requests, alone=len(curves) == 1
                )
            else:
                trial.signals = {series.signal: samples_of(series) for series in own}
                apply_rate(trial, self._context)
                yield trial

    def _ask_if_uncut(self, uncut: list[str]) -> None:
        """Read a few files again as recordings, to offer their events and channels."""
        options = self._context.options.model_copy(update={"cut": "auto"})
        sources = [own[0] for own in self._sets if not uncut or own[0].path in uncut]
        found: list[tuple[str, Recording]] = []
        for source in (examined := guidance.spread_over(sources)):
            with suppress(ReadError):
                recording = self._sources.read(source, Context(options, self._context.limits))
                if isinstance(recording, Recording) and (
                    not guidance.names_curves(recording)
                    if uncut
                    else guidance.holds_cycles(recording)
                ):
                    found.append((source.path, recording))
        if 2 * len(found) >= len(examined):
            rows = (row for table in self._tables for own in table.rows.values() for row in own)
            events = [meaning(*row.event[1:])[0] for row in rows]
            raise guidance.question(*found[0], events, self.guess) from None
