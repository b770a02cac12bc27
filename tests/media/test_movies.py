import wave
from fractions import Fraction

import av
import pytest
import torch
from support import drifting, write_movie

from motiontex import InputError
from motiontex.media.readers import movies
from motiontex.media.reading import read_clip

FLAT = torch.tensor([[0.9, 0.2, 0.1], [0.1, 0.8, 0.3], [0.1, 0.1, 0.1]])[:, :, None, None]
FLAT = FLAT.expand(3, 3, 32, 48)


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv420p10le", "yuv444p"])
@pytest.mark.parametrize(("matrix", "code"), [("ITU601", 6), ("ITU709", 1)])
@pytest.mark.parametrize("colour_range", [1, 2])
def test_colours_follow_the_tags(tmp_path, pix_fmt, matrix, code, colour_range):
    def tag(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = code, colour_range

    file = write_movie(
        tmp_path / "a.mp4",
        FLAT,
        pix_fmt=pix_fmt,
        prepare=tag,
        dst_colorspace=matrix,
        dst_color_range=colour_range,
    )
    assert (read_clip(file).video - FLAT).abs().max() < 4 / 255


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
def test_rotation_and_mirroring_are_applied(tmp_path, degrees, mirrored):
    video = drifting(2, 32, 48)
    file = write_movie(
        tmp_path / "a.mov", video, prepare=lambda s: s.set_display_rotation(degrees, hflip=mirrored)
    )
    shown = video.rot90(degrees // 90, (2, 3))
    assert (read_clip(file).video - (shown.flip(3) if mirrored else shown)).abs().mean() < 0.02


def test_wide_pixels_are_stretched(tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    assert read_clip(write_movie(tmp_path / "a.mp4", FLAT, prepare=widen)).shape == (32, 96)


def test_interlaced_frames_lose_their_combs(tmp_path):
    fields = drifting(12, 64, right=4)
    woven = fields[::2].clone()
    woven[:, :, 1::2] = fields[1::2, :, 1::2]
    file = write_movie(tmp_path / "a.mkv", woven, options={"crf": "4", "x264-params": "tff=1"})
    video = read_clip(file).video
    assert len(video) == 6
    assert video.diff(dim=2).abs().mean() < 0.5 * woven.diff(dim=2).abs().mean()


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *[(f"a.{suffix}", "libx264") for suffix in ("mp4", "mkv", "ts", "h264", "avi", "flv")],
        ("a.webm", "libvpx-vp9"),
        ("b.avi", "mpeg4"),
        ("a.mpg", "mpeg2video"),
    ],
)
def test_a_start_in_the_middle_gives_the_same_frames_as_reading_through(tmp_path, name, codec):
    file = write_movie(tmp_path / name, drifting(100, 32, 112), codec, options={"g": "12"})
    whole = read_clip(file).pixels
    assert len(whole) == 100
    assert torch.equal(read_clip(file, start=61, frames=4, stride=3).pixels, whole[61:73:3])
    with pytest.raises(InputError, match=r"clip\.start=150 is past the end"):
        read_clip(file, start=150)


def test_only_the_frames_needed_are_decoded(tmp_path, monkeypatch):
    file = write_movie(tmp_path / "a.mp4", drifting(120), options={"g": "10"})
    decoded, decode = [], movies._decode
    monkeypatch.setattr(movies, "_decode", lambda *a: (decoded.append(f) or f for f in decode(*a)))
    assert len(read_clip(file, start=95, frames=3)) == 3
    assert len(decoded) < 15


def test_variable_frame_rate_keeps_every_frame(tmp_path):
    stamps = [t + 3 * max(0, t - 20) for t in range(60)]
    file = write_movie(tmp_path / "a.mp4", drifting(60, 32, 64), stamps=stamps)
    whole = read_clip(file).pixels
    assert len(whole) == 60
    assert torch.equal(read_clip(file, start=50).pixels, whole[50:])


@pytest.mark.parametrize(("pix_fmt", "grey"), [("gray16le", True), ("gray", True), ("bgr0", False)])
def test_odd_sizes_and_grey(tmp_path, pix_fmt, grey):
    video = drifting(2, 31, 33)
    video = video[:, :1].expand_as(video) if grey else video
    clip = read_clip(write_movie(tmp_path / "a.mkv", video, "ffv1", pix_fmt, {"level": "1"}))
    assert (clip.video - video).abs().max() < 3 / 255


def test_files_that_are_not_video_are_refused_with_the_cause(tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "notes.txt").write_text("not a video\n" * 500)
    (tmp_path / "notes.mp4").write_text("not a video\n" * 500)
    with wave.open(str(tmp_path / "sound.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    for name, codec in ("cut.mp4", "libx264"), ("cut.avi", "mpeg4"):
        content = write_movie(
            tmp_path / name, torch.rand(40, 3, 64, 64), codec, options={"g": "1"}
        ).read_bytes()
        (tmp_path / name).write_bytes(content[: len(content) // 3])
    causes = {
        "empty.mp4": "is empty",
        "notes.txt": "not a",
        "notes.mp4": "not a readable",
        "sound.wav": "only audio",
        "cut.mp4": "truncated",
        "cut.avi": "truncated",
        "absent.mp4": "no file",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_clip(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "frames", "height", "width"),
    [
        ("media/phone_rotated.mov", 14, 1280, 720),
        ("media/vfr.mp4", 300, 128, 128),
        ("media/hevc_10bit.mp4", 30, 200, 200),
        ("media/vp9_alpha.webm", 150, 200, 200),
        ("media/prores_422.mov", 25, 240, 320),
        ("media/sar_2x1.mp4", 150, 360, 1280),
        ("media/transparent_partial.gif", 42, 245, 245),
        ("media/animated.webp", 42, 245, 245),
        ("media/gray16.png", 1, 64, 64),
        ("media/exif_orientation6.jpg", 1, 1200, 1800),
        ("textures/seawave.avi", 250, 288, 384),
        ("textures/gatech_flame.mpg", 89, 240, 320),
        ("textures/xia_ocean.avi", 100, 64, 64),
        ("textures/water_3.gif", 12, 256, 256),
        ("textures/fish", 12, 256, 256),
    ],
)
def test_real_files_are_what_a_player_shows(shared_data, name, frames, height, width):
    assert read_clip(shared_data / name).pixels.shape == (frames, 3, height, width)


def test_a_partial_frame_gif_equals_the_same_animation_in_webp(shared_data):
    gif, webp = (
        read_clip(shared_data / "media" / n) for n in ("transparent_partial.gif", "animated.webp")
    )
    assert (gif.video - webp.video).abs().mean() < 0.01


def test_webm_alpha_is_laid_over_black(tmp_path):
    pixels = torch.full((32, 32, 4), 255, dtype=torch.uint8)
    pixels[:, 16:, 3] = 0
    with av.open(str(tmp_path / "a.webm"), "w") as container:
        stream = container.add_stream("libvpx-vp9", 25, width=32, height=32, pix_fmt="yuva420p")
        container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels.numpy(), "rgba")))
        container.mux(stream.encode(None))
    video = read_clip(tmp_path / "a.webm").video
    assert video[..., :12].min() > 0.95
    assert video[..., 20:].max() < 0.05
