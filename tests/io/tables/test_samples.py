import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegpipe as ep
from eegpipe.runtime.notices import collect_notices
from tests.helpers import noise

NAMES = ["AF3", "T7", "O1", "O2"]

DATA = noise(4, 1024).round(3)


def frame(**columns):
    return pd.DataFrame(DATA.T, columns=NAMES).assign(**columns)


def read(tmp_path, table, **options):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    (tmp_path / "t.csv").write_text(text)
    return ep.read(tmp_path / "t.csv", **options)


def assert_samples(raw, sfreq, names=NAMES):
    assert (raw.info["sfreq"], ep.describe(raw)["eeg_channels"]) == (sfreq, names)
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, DATA, atol=1e-9)


@given(
    dialect=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Séance 3, 2026\n\n", "# exported\n"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    extras=st.sets(st.sampled_from(["pad", "spacer", "blank", "trailing", "quote"])),
)
def test_however_it_was_saved_it_reads_the_same(
    tmp_path_factory, dialect, encoding, newline, title, case, extras
):
    delimiter, decimal = dialect
    extras = set() if delimiter == " " else extras
    table = frame(time=np.arange(1024) / 256, Marker=7 * (np.arange(1024) == 9)).rename(
        columns=case
    )
    lines = table.to_csv(
        index=False, sep=delimiter, decimal=decimal, quoting=int("quote" in extras)
    ).splitlines()
    lines[500:500] = [delimiter * 5] * ("spacer" in extras) + [""] * ("blank" in extras)
    text = title + "".join(line + delimiter * ("trailing" in extras) + "\n" for line in lines)
    text = text.replace(delimiter, f"{delimiter} ") if "pad" in extras else text
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    raw = ep.read(path)
    assert_samples(raw, 256)
    assert ep.describe(raw)["events"] == {"7": 1}


@given(cut=st.integers(0, 3000), junk=st.binary(max_size=12))
def test_damage_is_read_or_refused_and_never_crashes(tmp_path_factory, cut, junk):
    content, path = frame().to_csv(index=False).encode(), tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(content[:cut] + junk + content[cut:])
    try:
        with collect_notices():
            raw = ep.read(path, sfreq=128)
    except ep.EegpipeError as error:
        message = str(error)
    else:
        message = "t.csv"
        np.testing.assert_allclose(raw.get_data()[-1, -500:] * 1e6, DATA[-1, -500:], atol=1e-9)
    assert "t.csv" in message
    assert "cannot be read as" not in message


@pytest.mark.parametrize(
    "column",
    [
        {"timestamps": (11964.893 + np.arange(1024) / 256).round(3)},
        {"Time (ms)": np.arange(1024) * 1000 / 256},
        {"time": np.arange(1024) * 1000 / 256},
        {"Timestamp": (1.7e12 + np.arange(1024) // 12 * 12 * 1000 / 256).round()},
        {
            "TimeStamp": pd.Timestamp("2026-01-02 23:59:58")
            + pd.to_timedelta(np.arange(1024) * 3906250)
        },
    ],
)
def test_the_rate_comes_from_the_timestamps(tmp_path, column):
    assert_samples(read(tmp_path, frame(**column)), 256)


def test_a_rate_that_is_missing_wrong_or_too_slow(tmp_path):
    for table in (frame(), frame(time=np.arange(1024))):
        with pytest.raises(ValueError, match=r"t\.csv.*--sfreq"):
            read(tmp_path, table)
        assert_samples(read(tmp_path, table, sfreq=200), 200)
    with pytest.raises(ValueError, match=r"show 256 samples a second.*128 Hz"):
        read(tmp_path, frame(time=np.arange(1024) / 256), sfreq=128)
    with pytest.raises(ValueError, match="too slow for EEG"):
        read(tmp_path, frame(time=1.7e9 + np.arange(1024)), sfreq=256)
    with pytest.raises(ValueError, match="runs backwards"):
        read(tmp_path, frame(time=np.arange(1024) % 900 / 256))


@given(at=st.integers(300, 480), lost=st.integers(2, 600))
def test_a_gap_in_the_timestamps_stays_open_and_costs_its_windows(tmp_path_factory, at, lost):
    places = np.arange(1024) + lost * (np.arange(1024) >= at)
    with pytest.warns(ep.EegpipeWarning, match="1 gap"):
        raw = read(tmp_path_factory.mktemp("table"), frame(time=places / 256))
    np.testing.assert_allclose(raw.get_data()[:, places] * 1e6, DATA, atol=1e-9)
    touched = (at + lost - 1) // 256 - at // 256 + 1
    assert ep.extract(raw, window=1).info["dropped"] == {"gap": touched}


def test_rows_that_pandas_wrote_for_nan_are_missing_samples(tmp_path):
    table = frame()
    table.iloc[300:320] = np.nan
    assert ep.extract(read(tmp_path, table, sfreq=256), window=1).info["dropped"] == {
        "non-finite": 1
    }


def test_labels_become_trials_and_other_columns_are_not_eeg(tmp_path):
    others = {
        "Counter": np.arange(1024) % 128,
        "GyroX": noise(1024),
        "label": np.repeat(["sad", "glad"], [400, 624]),
    }
    raw = read(tmp_path, frame(**others), sfreq=128)
    assert_samples(raw, 128)
    fm = ep.extract(raw, window=2)
    assert (fm.labels.tolist(), fm.rows["start"].tolist()) == (
        ["sad", "glad", "glad"],
        [0, 3.125, 5.125],
    )


def test_units_in_the_header_and_no_header(tmp_path):
    table = (frame() / 1000).rename(columns=lambda name: f"{name} (mV)")
    assert_samples(read(tmp_path, table, sfreq=128), 128)
    for header, first in [(False, "column 1"), (True, "0")]:
        with collect_notices():
            raw = read(tmp_path, pd.DataFrame(DATA.T).to_csv(index=False, header=header), sfreq=128)
        assert (raw.ch_names[0], raw.n_times) == (first, 1024)


def test_emotiv(tmp_path):
    table = (
        frame().add_prefix("EEG.").assign(**{f"{kind}.AF3": noise(1024) for kind in ("CQ", "EQ")})
    )
    table.insert(0, "Timestamp", 1.6e9 + np.arange(1024) / 128)
    table.insert(1, "EEG.Counter", np.arange(1024) % 128)
    table = table.assign(
        **{"EEG.RawCq": noise(1024), "POW.AF3.Theta": np.nan, "MarkerValueInt": np.nan}
    )
    table.loc[200, "MarkerValueInt"] = 22
    title = "title:a, start timestamp:1600000000.0, sampling rate:eeg_128;mot_64, samples:1024\n"
    raw = read(tmp_path, title + table.to_csv(index=False))
    assert_samples(raw, 128)
    assert ep.describe(raw)["events"] == {"22": 1}


def test_mind_monitor_with_rows_for_blinks(tmp_path):
    times = pd.Timestamp("2026-05-06 12:00:00") + pd.to_timedelta(np.arange(1024) * 3906250)
    table = frame().add_prefix("RAW_").assign(Delta_AF3=noise(1024), Elements="")
    table.insert(0, "TimeStamp", times.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3])
    lines = table.to_csv(index=False).splitlines()
    lines.insert(513, lines[513].split(",")[0] + ",,,,,,/muse/elements/blink")
    raw = read(tmp_path, "\n".join(lines))
    assert_samples(raw, 256)
    assert (raw.annotations.onset.tolist(), raw.annotations.description.tolist()) == (
        [2],
        ["/muse/elements/blink"],
    )


def test_openbci_without_a_header(tmp_path):
    table = frame(x=noise(1024) / 100, clock="12:00:53.329")
    table.insert(0, "index", np.arange(1024) % 256)
    preamble = "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200.0 Hz\n"
    raw = read(tmp_path, preamble + table.to_csv(index=False, header=False))
    assert_samples(raw, 200, [f"EXG Channel {i}" for i in range(4)])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,oops,3,4", "sample 700, column T7: 'oops' is not a number"),
        ("1,2,3,4,5,6", "line 701 has more cells"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, message):
    lines = frame().to_csv(index=False).splitlines()
    with pytest.raises(ValueError, match=message):
        read(tmp_path, "\n".join([*lines[:700], line, *lines[700:]]), sfreq=128)


def test_a_missing_timestamp_loses_no_sample_and_a_bad_first_row_is_no_header(tmp_path):
    table = frame()
    table.insert(0, "time", np.where(np.arange(1024) % 500 == 7, np.nan, np.arange(1024) / 256))
    assert_samples(read(tmp_path, table), 256)
    with pytest.raises(ValueError, match="sample 1, column time: '#DIV/0!' is not a number"):
        read(tmp_path, table.to_csv(index=False).replace("\n0.0,", "\n#DIV/0!,"))


def test_real_tables(real):
    assert ep.describe(ep.read(real / "muse-ssvep/session1_run1.csv"))["events"] == {
        "1": 21,
        "2": 12,
    }
    with pytest.raises(ValueError, match="too slow for EEG"):
        ep.read(real / "formats/testmusemonitor.csv")
    with pytest.warns(ep.EegpipeWarning, match="P was taken as EEG"):
        raw = ep.read(real / "formats/eeg-eye-state.csv", sfreq=128)
    clean = ep.preprocess(raw, ica=False)
    assert list(clean.annotations.description).count("BAD_spike") == 4
    assert np.abs(clean.get_data("eeg")).max() < 1e-3
    fm = ep.extract(clean, window=1)
    assert (len(fm.channels), set(fm.labels)) == (14, {"0", "1"})


def test_a_row_for_each_channel(tmp_path):
    with pytest.warns(ep.EegpipeWarning, match="4 rows were taken as channels"):
        assert_samples(read(tmp_path, frame().T.to_csv(header=False), sfreq=128), 128)


def test_mastoids_share_the_unit_of_the_eeg_also_with_typographic_minus_signs(tmp_path):
    text = frame(M1=DATA[0], Counter=np.arange(1024)).to_csv(index=False).replace("-", "\u2212")
    raw = read(tmp_path, text, sfreq=128)
    np.testing.assert_allclose(raw.get_data(["M1", "Counter"]), [DATA[0] * 1e-6, np.arange(1024)])


def test_packets_that_stall_and_catch_up_lose_nothing(tmp_path):
    arrival = np.arange(1200) * 12 / 256
    arrival[100::150] += 1.4
    table = pd.DataFrame(noise(14400, 4), columns=NAMES)
    raw = read(tmp_path, table.assign(timestamps=1.7e9 + np.maximum.accumulate(arrival).repeat(12)))
    assert (raw.info["sfreq"], raw.n_times) == (256, 14400)


def test_brainflow_without_a_header(tmp_path):
    marker = 3.0 * (np.arange(1024) == 400)
    columns = [np.arange(1024) % 256, *DATA, *noise(8, 1024), 1.7e9 + np.arange(1024) / 200, marker]
    with pytest.warns(ep.EegpipeWarning, match="read as a Ganglion"):
        raw = read(tmp_path, pd.DataFrame(columns).T.to_csv(index=False, header=False, sep="\t"))
    assert_samples(raw, 200, [f"EXG Channel {i}" for i in range(4)])
    assert (raw.annotations.onset.tolist(), list(raw.annotations.description)) == ([2], ["3"])


def test_openvibe(tmp_path):
    table = frame(**{"Event Id": "", "Event Date": "", "Event Duration": ""})
    table.insert(0, "Epoch", np.arange(1024) // 32)
    table.insert(0, "Time:128Hz", np.arange(1024) / 128)
    table.iloc[256, -3:] = ["769:786", "2.0:2.0", "0:0"]
    raw = read(tmp_path, table)
    assert (ep.describe(raw)["events"], len(ep.extract(raw))) == ({"769": 1, "786": 1}, 2)


def test_emotivs_line_of_labels(tmp_path):
    title = (
        f"title:a, sampling:128, labels:COUNTER {' '.join(NAMES)} RAW_CQ, chan:6, units:emotiv\n"
    )
    table = frame(quality=noise(1024)).set_axis(np.arange(1024) % 128)
    assert_samples(read(tmp_path, title + table.to_csv(header=False)), 128)


def test_a_blink_before_the_first_sample(tmp_path):
    times = (pd.Timestamp("2026-05-06") + pd.to_timedelta(np.arange(1024) * 3906250)).strftime(
        "%F %T.%f"
    )
    head, *lines = frame(Elements="").set_axis(times).to_csv(index_label="TimeStamp").splitlines()
    assert_samples(read(tmp_path, "\n".join([head, f"{times[0]},,,,,blink", *lines])), 256)


def test_enobio(tmp_path):
    columns = [*np.rint(1000 * DATA), 7 * (np.arange(1024) == 500), 1.7e12 + 2 * np.arange(1024)]
    np.savetxt(tmp_path / "r.easy", np.transpose(columns), "%d", "\t")
    listed = "".join(f"\tChannel {k}: {name}\n" for k, name in enumerate(NAMES, 1))
    (tmp_path / "r.info").write_text(f"EEG sampling rate: 500 Samples/second\n{listed}")
    raw = ep.read(tmp_path / "r.easy")
    assert_samples(raw, 500)
    assert ep.describe(raw)["events"] == {"7": 1}


def test_the_column_named_label_gives_the_labels(tmp_path):
    axes = dict.fromkeys("xyz", np.arange(1024) % 5)
    table = frame(**axes, condition=1, label=np.repeat(["sad", "NaN"], 512), task="rest")
    with pytest.warns(ep.EegpipeWarning, match="from the column label, and not condition"):
        assert ep.describe(read(tmp_path, table.drop(columns="task"), sfreq=128))["events"] == {
            "sad": 1
        }
    raw = read(tmp_path, frame(task="rest"), sfreq=128, rename={"task": "label"})
    assert ep.describe(raw)["events"] == {"rest": 1}


def test_time_that_begins_anew_with_each_epoch(tmp_path):
    table = frame(time=np.arange(1024) % 128 / 256)
    assert_samples(read(tmp_path, table.assign(epoch=np.arange(1024) // 128)), 256)
    with pytest.raises(ValueError, match=r"runs backwards|do not advance"):
        read(tmp_path, table)


def test_a_rate_in_kilohertz_and_spare_columns(tmp_path):
    table = frame().set_axis([f"EXG{k}" for k in range(4)], axis=1)
    table = table.assign(
        EXG9=3 * (np.arange(1024) == 9), Marker=np.where(np.arange(1024) == 7, 0, np.nan)
    )
    with pytest.warns(ep.EegpipeWarning, match="EXG9 was not taken as EEG"):
        raw = read(tmp_path, "# Sampling rate: 1 kHz\n" + table.to_csv(index=False))
    assert_samples(raw, 1000, list(table)[:4])
    assert ep.describe(raw)["events"] == {"0": 1}


@pytest.mark.parametrize("size", [1, 12])
def test_many_lost_packets_leave_the_rate_and_the_length(tmp_path, size):
    """With `size` 12 a packet's samples share a timestamp. Either is rounded to milliseconds."""
    kept = np.flatnonzero(~np.isin(np.arange(1200) // 12, np.arange(14) * 7 + 3))[:1024]
    stamps = np.round(1.6e9 + kept // size * size / 256, 3)
    with pytest.warns(ep.EegpipeWarning, match="14 gap"):
        raw = read(tmp_path, frame(timestamps=stamps))
    assert (raw.info["sfreq"], raw.n_times) == (256, kept[-1] + 1)


@pytest.mark.parametrize("loss", [0.01, 0.15])
@pytest.mark.parametrize("sfreq", [250, 256])
def test_single_lost_samples_leave_the_rate_and_the_length(tmp_path, loss, sfreq):
    kept = np.flatnonzero(np.random.default_rng(0).random(1400) > loss)[:1024]
    with pytest.warns(ep.EegpipeWarning, match="gap"):
        raw = read(tmp_path, frame(timestamps=np.round(1.6e9 + kept / sfreq, 3)))
    assert (raw.info["sfreq"], raw.n_times) == (sfreq, kept[-1] - kept[0] + 1)
