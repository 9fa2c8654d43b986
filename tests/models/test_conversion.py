"""A classifier becomes a model that predicts as it does, or is refused."""

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble, linear_model, tree

from cmpso import InputError
from cmpso.models.classifiers import TrainingRecipe
from cmpso.models.conversion import to_model
from cmpso.models.evaluation import Examples, held_out_predictions

ROWS = np.random.default_rng(0).random((200, 140))
CLASSES = np.array([0, 2, 3])[(1.5 * (ROWS[:, 0] + ROWS[:, -1])).astype(int)]
NAMES = [f"f{place}" for place in range(140)]
TREE = tree.DecisionTreeClassifier(max_depth=3, random_state=0)
VOTERS = [("a", TREE), ("b", ensemble.ExtraTreesClassifier(5, random_state=0))]


def converted(classifier):
    return to_model(classifier, NAMES[:-3], NAMES[-3:], ROWS[:2, -3:], {})


@pytest.mark.parametrize("classifier", [TREE, VOTERS[1][1], ensemble.VotingClassifier(VOTERS)])
def test_trees_forests_and_votes_predict_the_same(classifier):
    unseen = np.random.default_rng(1).random(ROWS.shape)
    model = converted(classifier.fit(ROWS, CLASSES))
    assert np.array_equal(model.predict(unseen), classifier.predict(unseen))


@pytest.mark.parametrize(
    "fit",
    [
        lambda: ensemble.BaggingClassifier(n_estimators=2, max_features=3).fit(ROWS, CLASSES),
        lambda: ensemble.AdaBoostClassifier(n_estimators=2).fit(ROWS, CLASSES),
        lambda: linear_model.RidgeClassifier().fit(ROWS, CLASSES),
        lambda: ensemble.VotingClassifier(VOTERS, voting="soft").fit(ROWS, CLASSES),
        lambda: ensemble.VotingClassifier(VOTERS, weights=[1, 3]).fit(ROWS, CLASSES),
        lambda: tree.DecisionTreeRegressor().fit(ROWS, CLASSES),
        lambda: tree.DecisionTreeClassifier(),
        lambda: tree.DecisionTreeClassifier().fit(ROWS, CLASSES - 1),
        lambda: tree.DecisionTreeClassifier().fit(ROWS[:, :5], CLASSES),
        lambda: tree.DecisionTreeClassifier().fit(pd.DataFrame(ROWS, columns=NAMES[::-1]), CLASSES),
    ],
)
def test_any_other_is_refused(fit):
    with pytest.raises(InputError):
        converted(fit())


def test_a_class_without_weight_does_not_stop_a_balanced_forest():
    zeros, weights = np.zeros(200, int), (CLASSES > 0).astype(float)
    examples = Examples(ROWS[:, :3], CLASSES, zeros, zeros, zeros, zeros == 0, weights=weights)
    recipe = TrainingRecipe(("balanced_forest",), trees=2, folds=2)
    assert len(held_out_predictions(examples, recipe)["cv"]["balanced_forest"].classes) == 200
