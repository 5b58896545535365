def test_soak_counts_what_goes_wrong(cli, monkeypatch):
    assert cli("soak", "--networks", 20, "--workers", 1)[0] == 0
    monkeypatch.setattr("cellfree_gym.eval.performance.random_cases.beamform", lambda *_: 1 / 0)
    status, printed = cli("soak", "--networks", 3, "--workers", 1)
    assert status == 1
    assert "First seeds of 'exception': 0, 1, 2" in printed
