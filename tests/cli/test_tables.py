import padsim
from padsim.cli.tables import print_results


def test_integrated_and_sampled_designs_share_a_table(cli, capsys):
    cli("optimize --M 4 --snr 10,20 --effort 0.01 -o d.h5")
    results = padsim.load_results("d.h5")
    results["symbols"][..., 0] = 8192
    print_results(results)
    assert len(capsys.readouterr().out.partition("95% interval")[2].splitlines()) == 3


def test_frequencies_have_their_units(cli):
    line = "approx --constellation qam-4 --snr 10"
    printed = cli(f"{line} --linewidth 1kHz,2kHz --symbol-rate 1GBd -o hertz.h5").stdout
    assert all(text in printed for text in ("symbol_rate = 1e+09 Bd", "1000 Hz", "2000 Hz"))
    assert "linewidth = 1e-05/T" in cli(f"{line} --linewidth 1e-5 -o fraction.h5").stdout
