from support import WALK, uba


def test_listing_copies_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "pumps.sm" in uba("examples").out and not list(tmp_path.iterdir())


def test_copying_replaces_nothing_that_was_changed(tmp_path):
    folder = tmp_path / "new folder" / "below"
    assert uba("examples", folder).status == uba("examples", folder).status == 0
    assert (folder / "walk.pm").read_text() == WALK.read_text()
    (folder / "brp.props").write_text("mine")
    (folder / "walk.pm").unlink()
    done = uba("examples", folder)
    assert done.status == 2 and "brp.props exists already" in done.err
    assert (folder / "brp.props").read_text() == "mine" and not (folder / "walk.pm").exists()
    assert "is a file" in uba("examples", folder / "brp.props").err
