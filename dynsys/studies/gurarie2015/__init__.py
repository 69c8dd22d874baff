"""Mass treatment in the stratified worm burden model: a reconstruction, set beside the paper.

`baseline` treats the untreated village and one round, `programmes` the years that follow, and `tables` the
time to the target, whose numbers come from `panels`.
"""

from dynsys.output.documents import Code, Formula, Items, Math, Paragraph
from dynsys.studies.gurarie2015 import baseline, programmes, tables
from dynsys.studies.report import Report
from dynsys.verbs.treatment.worms.assumptions import CAUTIONS, Assumptions
from dynsys.verbs.treatment.worms.demography import DEMOGRAPHIES

TITLE = "Gurarie et al. 2015: long-term control of Schistosoma haematobium by mass drug administration"

_EQUATIONS = (
    Math(
        "h_k' = A z (h_(k-1) - h_k) + gamma ((k + 1) h_(k+1) - k h_k) + m (s_k - h_k)",
        r"\frac{dh_k}{dt} = A z\,(h_{k-1} - h_k) + \gamma\,((k + 1)\,h_{k+1} - k\,h_k) + m\,(s_k - h_k)",
    ),
    Math(
        "y' = Lambda0 (1 - exp(-B E)) (1 - y - z) - (r_s + nu) y,  z' = c r_s y - nu z",
        r"\frac{dy}{dt} = \Lambda_0 (1 - e^{-BE})(1 - y - z) - (r_s + \nu)\,y, \qquad"
        r" \frac{dz}{dt} = c\,r_s\,y - \nu z",
    ),
    Math(
        "E = exp(G t) sum_g H_g U_g sum_k rho_k phi_k h_gk,  rho_k = rho0 exp(-w_k/w0)",
        r"E = e^{Gt} \sum_g H_g U_g \sum_k \rho_k \phi_k h_{g,k}, \qquad \rho_k = \rho_0\,e^{-w_k/w_0}",
    ),
    Math(
        "pE = 1 - sum_k h_k (r/(r + rho_k))^(r phi_k),  pW = 1 - h_0",
        r"p_E = 1 - \sum_k h_k \left(\frac{r}{r + \rho_k}\right)^{r \phi_k}, \qquad p_W = 1 - h_0",
    ),
)


def run(report: Report) -> None:
    report.section("A reconstruction", CAUTIONS["default"])
    report.add(
        Paragraph(
            "In each age group, a share h of hosts lies in each stratum k of w worms, of which φ are mated "
            "pairs; s is the distribution of entrants. Shares y and z of snails are prepatent and "
            "shedding. Groups have population shares H and urine volumes U."
        ),
        *map(Formula, _EQUATIONS),
        Paragraph("Where the main text is silent or ambiguous, the reconstruction assumes:"),
        Items(
            [
                *Assumptions().describe(),
                *(text for people in DEMOGRAPHIES.values() for text in people.assumed),
            ]
        ),
        Paragraph("To project a programme of your own, run ", Code("dynsys mda scenario.toml"), "."),
    )
    baseline.biology(report)
    baseline.calibration(report)
    baseline.one_round(report)
    programmes.mozambique(report, "default")
    tables.reconstructed(report)
    programmes.rebound(report)
    programmes.breakpoints(report)
    tables.fitted(report)
    programmes.mozambique(report, "fitted")
