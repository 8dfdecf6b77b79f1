"""Formulas from Van der Mei, Towards a unifying theory on branching-type polling systems."""

# Corollary 7, as printed in the version that we have.
COROLLARY_7 = (
    r"$$E[\tilde{W}_i] = \frac{(1 - \hat{\rho}_i) \left(\frac{2}{\hat{f}_i} - 1 \right)}"
    r"{\sum_{j=1}^N \hat{\rho}_j (1 - \hat{\rho}_j) \left(\frac{2}{\hat{f}_j} - 1 \right)} "
    r"\frac{b^{(2)}}{b^{(1)}} + \frac{1}{2} r (1 - \hat{\rho}_i) "
    r"\left(\frac{2}{\hat{f}_i} - 1 \right). \quad (86)$$"
)
CORRECTED = COROLLARY_7.replace("{b^{(1)}}", "{2b^{(1)}}")
