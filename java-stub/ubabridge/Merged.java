package ubabridge;

import explicit.CTMCSimple;
import explicit.DTMC;
import explicit.DTMCSimple;
import explicit.Model;
import explicit.ModelExplicit;
import java.util.Arrays;
import prism.ModelType;

/**
 * A model with one entry for each pair of states. PRISM 4.10 keeps one for each action, which its transition rewards
 * need, but its products with automata then keep only the last of them.
 */
final class Merged {
    final Model<?> original;
    private Model<?> merged;

    Merged(Model<?> original) {
        this.original = original;
    }

    /** Any other model, such as a product, stays as it is. */
    Model<?> inPlaceOf(Model<?> model) {
        if (model == original && merged == null) {
            merged = hasRepeatedEntries((DTMC<?>) original) ? copy((DTMC<?>) original) : original;
        }
        return model == original ? merged : model;
    }

    private static boolean hasRepeatedEntries(DTMC<?> model) {
        int[] lastSource = new int[model.getNumStates()];
        Arrays.fill(lastSource, -1);
        boolean[] found = {false};
        for (int state = 0; state < lastSource.length && !found[0]; state++) {
            model.forEachDoubleTransition(state, (source, target, value) -> {
                found[0] |= lastSource[target] == source;
                lastSource[target] = source;
            });
        }
        return found[0];
    }

    @SuppressWarnings("unchecked")
    private static Model<Double> copy(DTMC<?> model) {
        int size = model.getNumStates();
        DTMCSimple<Double> copy = model.getModelType() == ModelType.CTMC ? new CTMCSimple<>(size) : new DTMCSimple<>(size);
        copy.copyFrom((ModelExplicit<Double>) model);
        for (int state = 0; state < size; state++) {
            model.forEachDoubleTransition(state, (source, target, value) -> copy.addToProbability(source, target, value));
        }
        return copy;
    }
}
