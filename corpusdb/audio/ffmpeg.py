"""Decoding with FFmpeg, through PyAV: MP3, Opus, AAC, video soundtracks and the rest."""

from collections.abc import Iterator
from typing import BinaryIO

import av

from ..arrays import Samples
from .stream import BLOCK_SAMPLES, NotAudioError, Stream, UnreadableError

# Only containers that hold their own media: playlists could make FFmpeg open other files or URLs.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,matroska,mov,mp3,mpc,mpc8,mpeg,"
    "mpegts,mxf,ogg,tak,tta,voc,w64,wav,wv"
)


class FfmpegStream(Stream):
    decoder = "pyav"

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        try:
            self._container = av.open(
                file,
                "r",
                metadata_errors="replace",
                container_options={"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"},
            )
        except (av.FFmpegError, OSError) as error:
            raise UnreadableError("its header is damaged or of an unknown format") from error
        try:
            if not self._container.streams.audio:
                raise NotAudioError("it has no soundtrack")
            self._frames = self._decode()
            # Headers can be wrong about rate and layout, so the first decoded frame decides.
            first = next(self._frames, None)
            if first is None:
                raise UnreadableError("it holds no samples")
        except BaseException:
            self._container.close()
            raise
        self._first = first
        self.sample_rate = first.sample_rate
        self.channels = first.layout.nb_channels

    def _decode(self) -> Iterator[av.AudioFrame]:
        try:
            for packet in self._container.demux(self._container.streams.audio[0]):
                try:
                    yield from packet.decode()
                except av.InvalidDataError:
                    self.warn("some of its data cannot be decoded and is left out")
        except av.FFmpegError as error:
            raise UnreadableError(f"decoding failed: {error.strerror}") from error

    def blocks(self) -> Iterator[Samples]:
        packer = av.AudioResampler(format="flt", frame_size=BLOCK_SAMPLES)

        def pack(frame: av.AudioFrame | None) -> Iterator[Samples]:
            if frame is not None:
                frame.pts = None
            try:
                packed = packer.resample(frame)
            except (ValueError, av.FFmpegError) as error:
                raise UnreadableError("its sample rate or channels change midway") from error
            for block in packed:
                samples = block.to_ndarray().astype("float32", copy=False)
                yield self.finite(samples.reshape(-1, self.channels))

        yield from pack(self._first)
        for frame in self._frames:
            yield from pack(frame)
        yield from pack(None)

    def close(self) -> None:
        self._container.close()
