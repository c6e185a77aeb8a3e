import functools
import hashlib
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import eegpipe as ep
from tests.helpers import cli, noise, write_edf

FILES = {
    "eegmat": ["Subject00_1.edf", "Subject00_2.edf"],
    "eegmmidb": ["S001/S001R01.edf", "S001/S001R02.edf"],
}


@pytest.fixture
def server(tmp_path):
    """A stand-in for PhysioNet on loopback: its address, its folder and the requests it got."""
    for name, files in FILES.items():
        root = tmp_path / "site" / name / "1.0.0"
        contents = [
            write_edf(root / f, noise(8, 1280, seed=i)).read_bytes() for i, f in enumerate(files)
        ]
        lines = [
            f"{hashlib.sha256(c).hexdigest()} {f}\n" for c, f in zip(contents, files, strict=True)
        ]
        (root / "SHA256SUMS.txt").write_text("".join(lines))
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    handler = functools.partial(Handler, directory=tmp_path / "site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}", tmp_path / "site", requests
        http.shutdown()


@pytest.mark.parametrize(
    ("name", "labels"), [("eegmat", "rest arithmetic"), ("eegmmidb", "eyes_open eyes_closed")]
)
def test_a_download_is_a_labelled_study_and_is_not_repeated(server, tmp_path, name, labels):
    address, _, requests = server
    for _ in range(2):
        run = cli(
            "download", name, "--out", tmp_path / "data", "--subjects", 1, "--mirror", address
        )
        assert run.exit_code == 0, run.output
    assert sum(path.endswith(".edf") for path in requests) == 2
    fm = ep.Study(tmp_path / "data", preprocess={"enabled": False}, jobs=1).extract()
    assert fm.aggregate().labels.tolist() == labels.split()


def test_a_corrupt_or_missing_file_is_refused_and_not_kept(server, tmp_path):
    address, site, _ = server
    served = site / "eegmat/1.0.0/Subject00_2.edf"
    for damage, message in [(lambda: served.write_bytes(b"x"), "checksum"), (served.unlink, "404")]:
        damage()
        with pytest.raises(ValueError, match=f"Subject00_2.edf.*{message}"):
            ep.download("eegmat", tmp_path / "data", n_subjects=1, mirror=address)
        assert {p.name for p in (tmp_path / "data").iterdir()} == {
            "SHA256SUMS.txt",
            "Subject00_1.edf",
        }
