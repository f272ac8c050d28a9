import numpy as np
from gnuradio import kalmanchan
from hardening_case import Case
from support import gaussian

CASES = [
    Case(
        "fading_channel",
        lambda: kalmanchan.fading_channel(3.84e6, "veh-a", 200, noise_db=-30),
        lambda: [gaussian(0, 50_000)],
        (np.complex64,),
        covers=("fading_channel",),
        rate=1,
        is_random=True,
        setters=lambda channel: (channel.set_doppler_hz(20), channel.set_noise_db(None)),
    ),
]
