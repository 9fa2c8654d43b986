"""Tune a scikit-learn model on a small budget, and score it on data that the tuning never saw."""

from sklearn.datasets import load_wine
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import cmpso

inputs, classes = load_wine(return_X_y=True)
train_x, test_x, train_y, test_y = train_test_split(inputs, classes, random_state=0)


def model(x):
    log_c, log_gamma, columns = x
    classifier = SVC(C=10**log_c, gamma=10**log_gamma)
    return make_pipeline(StandardScaler(), SelectKBest(k=int(columns)), classifier)


result = cmpso.minimize(
    lambda x: cross_val_score(model(x), train_x, train_y, cv=3).mean(),
    [(-3, 3), (-4, 1), (1, 13)],
    integrality=[False, False, True],
    maximize=True,
    max_evals=80,
    options={"particles": 8},
    rng=0,
)
held_out = model(result.x).fit(train_x, train_y).score(test_x, test_y)
print(f"cross-validated {result.fun:.1%}, held out {held_out:.1%}, at {result.x.round(2)}")
