"""`interest_shifts` are added to each basis's own rate."""

import pytest
from projects import project, read, run

POLICIES = (
    "policy_id,product,entry_age,duration,term,sum_insured,basis\n"
    "1,endowment,35,9,35,1000,main\n2,endowment,35,15,35,1000,old\n"
)
OLD = '[bases.old]\ntable = "men"\ninterest = 0.0225\n[sensitivity]\n'


@pytest.mark.slow
def test_each_basis_is_shifted_from_its_own_rate_beside_any_listed_rates(tmp_path):
    more = OLD + "interest_shifts = [-0.0025, 0.0025]\ninterest = [0.01]"
    outcome = run(project(tmp_path, POLICIES, interest=0.0275, more=more))
    reserves = read(outcome.run_dir, "interest_sensitivity").set_index(["basis", "interest"])
    assert outcome.status == "published" and list(reserves.index) == [
        *(("main", rate) for rate in (0.01, 0.025, 0.03)),
        *(("old", rate) for rate in (0.01, 0.02, 0.025)),
    ]
    published = reserves.reserve_exact.xs(0.025, level="interest").round(1)
    assert published.tolist() == [197.4, 345.3]  # Jecklin and Zimmermann's table


@pytest.mark.parametrize(("shift", "says"), [(0.25, "0.1, not 0.25"), (0.1, "interest of main")])
def test_a_shift_beyond_the_limits_is_refused(cli, tmp_path, shift, says):
    config = project(tmp_path, POLICIES, interest=0.15, more=f"{OLD}interest_shifts = [{shift}]")
    status, _, err = cli("check", config)
    assert status == 2 and "interest_shifts" in err and says in err
