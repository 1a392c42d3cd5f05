"""Reading weights, admittances and sensitivities."""

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import hydro
from hydro.io import read_admittance, read_sensitivity, read_weights


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("0.5\n-1\n", [0.5, -1]),
        ("name;x;Shading\na;0;0,5\nb;1;-1\n", [0.5, -1]),
        ("ch,name,weight\n-,,-\n1,a,0.5\n", [0.5]),
        ("weight (dB)\n-20\n0\n", [0.1, 1]),
        ("Re(w),Im(w)\n1,2\n0,-1\n", [1 + 2j, -1j]),
        ("amplitude,phase\n-,deg\n2,90\n1,180\n", [2j, -1]),
        (f"mag_dB,phase_rad\n20,{np.pi / 2}\n0,0\n", [10j, 1]),
        (" (1.0e+00+2.0e+00j)\n (0.0e+00-1.0e+00j)\n", [1 + 2j, -1j]),
        ("w,x\n1 + 2i,0\n3,1\n", [1 + 2j, 3]),
        ("beam,ch,w\n0,5,1\n0,6,2\n1,6,4\n1,5,3\n", [[1, 2], [3, 4]]),
    ],
)
def test_weights(file, text, weights):
    assert_allclose(read_weights(file(text)), weights, atol=1e-14)


def test_weights_follow_the_array(file):
    array = hydro.Array(np.eye(3), channels=[7, 2, 4], names=["a", "b", "c"]).without("c")
    assert read_weights(file("ch,w\n2,20\n4,40\n7,70\n"), array).tolist() == [70, 20]
    assert read_weights(file("name,w\nb,20\na,70\n"), array).tolist() == [70, 20]
    with pytest.raises(ValueError, match="no row has the channel 7"):
        read_weights(file("ch,w\n2,20\n4,40\n"), array)
    with pytest.raises(ValueError, match="3 weights for 2 elements"):
        read_weights(file("1\n2\n3\n"), array)


def test_weights_beside_positions_in_a_binary_file(tmp_path):
    variables = {"positions": np.eye(3), "weights": np.array([1, 2j, -3])}
    np.savez(tmp_path / "a.npz", **variables)
    scipy.io.savemat(tmp_path / "a.mat", variables)
    for path in tmp_path.iterdir():
        assert_array_equal(read_weights(path, hydro.read_array(path)), [1, 2j, -3])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('"f (Hz)"\t"G (S)"\t"B (S)"\r\n2e3\t3e-3\t4e-3\r\n3e3\t1e-3\t0\r\n', {}),
        ("Bar 7\nFreq_kHz;Conductance [mS];B (µS)\n3;1;0\n2,0;3;4000\n", {}),
        ("f,Re(Y),Im(Y)\nkHz,mS,mS\n2,3,4\n3,1,0\n", {}),
        ("frequency,R,X\n2000,120,-160\n3000,1000,0\n", {}),
        ("f (kHz),|Z| (kΩ),θ (°)\n2,0.2,-53.13010235415598\n3,1,0\n", {}),
        ("f (MHz),Y (mS)\n0.002,3+4j\n0.003,1\n", {}),
        ("2 5 53.13010235415598\n3 1 0\n", {"columns": "f (kHz),Y (mS),phase"}),
    ],
)
def test_admittance(file, text, options):
    frequencies, admittances = read_admittance(file(text), **options)
    assert_allclose(frequencies, [2000, 3000])
    assert_allclose(admittances, [3e-3 + 4e-3j, 1e-3], rtol=1e-14)


def test_an_admittance_goes_straight_into_the_fit(tmp_path):
    hertz = np.linspace(9e3, 11e3, 81)
    detuning = 20 * (hertz / 1e4 - 1e4 / hertz)
    admittances = 2j * np.pi * hertz * 5e-9 + 1 / (500 * (1 + 1j * detuning))
    np.savez(tmp_path / "y.npz", frequencies=hertz, admittances=admittances)
    circuit = hydro.fit_admittance(*read_admittance(tmp_path / "y.npz")).circuit
    assert (circuit.resonance, circuit.q) == pytest.approx((1e4, 20), rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "5000;G:-180\n6000;G:-200.0\n",
        "Frequency (kHz),Sensitivity (dB re 1V/µPa)\n6,-200\n5,-180\n",
        "f [Hz],OCV [dB re 1 V/Pa]\n5000,-60\n6000,-80\n",
        "freq,M (mV/Pa)\n5000,1\n6000,0.1\n",
        "kHz values\nf_kHz dB\n5 -180\n6 -200\n",
    ],
)
def test_sensitivity(file, text):
    assert_allclose(read_sensitivity(file(text)), [[5000, 6000], [-180, -200]])


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_weights, "1,2,3,1,0,0,0.2\n" * 2, "a length, not a shading"),
        (read_weights, "x,y\n1,2\n", "no header row names the weights"),
        (read_weights, "weight (kg)\n1\n", "not in one of the units linear, dB"),
        (read_weights, "Levels in dB\nweight\n-3\n", "also speaks of dB"),
        (read_weights, "amplitude,phase\n1,1.5\n", "degrees or radians"),
        (read_weights, "phase\n90\n", "no amplitude"),
        (read_weights, "real\n1\n", "real and imag go together"),
        (read_weights, "real,imag,amplitude\n3,4,5\n3,4,2\n", "line 3, column 3.*disagrees"),
        (read_weights, "w\n1+2j\n1+j2\n", "line 3.*not a complex number"),
        (read_weights, "ch,w\n1,1\n1,2\n", "line 3.*comes twice"),
        (read_weights, "beam,ch,w\n0,1,1\n1,1,1\n1,2,1\n", "beams differ"),
        (read_admittance, "2000,1,2\n3000,1,2\n", "could mean several things.*option columns"),
        (read_admittance, "f,G,B\n20,1,2\n", "Hz or kHz"),
        (read_admittance, "G and B in mS\nf,G,B\n2000,1,2\n", "also speaks of mS"),
        (read_admittance, "f (mHz),G,B\n2000,1,2\n", "not in one of the units Hz"),
        (read_admittance, "f,G,B\n-2000,1,2\n", "line 2, column 1.*not a frequency"),
        (read_admittance, "G,B\n1,2\n", "no column gives the frequency"),
        (read_admittance, "f,Z\n2000,50\n", "or Y or Z with a phase"),
        (read_admittance, "f,Y,Z,phase\n2000,1,1,30\n", "that of Y or of Z"),
        (read_admittance, "f,R (kohm),X\n2000,1e308,1\n", "line 2, column 2.*too large"),
        (read_admittance, "f,R,X\n2000,0,0\n", "line 2 has no impedance"),
        (read_sensitivity, "5000,-60.5\n6000,-61\n", "no hydrophone's sensitivity in dB"),
        (read_sensitivity, "f,M (V/Pa)\n5000,0\n", "no hydrophone's sensitivity in V/Pa"),
        (read_sensitivity, "f,dB\n5000,-180\n5000,-181\n", "line 3.*comes twice"),
    ],
)
def test_refusals(file, reader, text, message):
    with pytest.raises(ValueError, match=message):
        reader(file(text))
