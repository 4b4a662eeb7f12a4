"""A stream that is stored after each request, and opened anew for the next, with a dict for the store."""

from service.config.limits import Limits
from service.config.stream_settings import StreamSettings
from service.stream import Stream
from service.stream.record.record import ROOT
from service.stream.stored.checksum import verified
from service.stream.stored.layout import HEAD, HOT_PARTS, Writer, open_stream
from state import Stored

NOW = 1_800_000_000 * 10**9


class Restarting:
    def __init__(self, **settings):
        self.stored, self.log, self.fetched = {}, [], 0
        self.commit(Writer(Stream("s", StreamSettings(**settings)), None))

    def open(self):
        hot = {name: self.stored[name] for name in HOT_PARTS if name in self.stored}
        stored = Stored(b"", self.summary, hot, {})
        return Writer(open_stream("s", stored, Limits(), self), stored)

    @property
    def stream(self):
        return self.open().stream

    @property
    def record_bytes(self):
        parts = (data for name, data in self.stored.items() if name.startswith(ROOT))
        return sum(map(len, parts)) + sum(len(entry) for _, entry in self.log)

    def change(self, work):
        writer = self.open()
        result = work(writer.stream)
        self.commit(writer)
        return result

    def learn(self, readings, now=NOW, **options):
        def work(stream):
            if stream.needs_sample(readings):
                stream.load_sample()
            return stream.learn(readings, now, **options)

        return self.change(work)

    def commit(self, writer):
        self.summary, parts, logs, dropped = writer.flush(self, is_busy=False)
        self.stored |= parts
        for name in dropped:
            self.stored.pop(name, None)
        self.log = [entry for entry in [*self.log, *logs[HEAD].blocks] if entry[0] >= logs[HEAD].first]

    def parts(self, names):
        found = {name: verified(self.stored[name]) for name in names if name in self.stored}
        self.fetched += sum(map(len, found.values()))
        return found

    tables = parts

    def head(self):
        self.fetched += sum(len(entry) for _, entry in self.log)
        return self.parts([ROOT]).get(ROOT), [entry for _, entry in self.log]
