package ubabridge;

import explicit.CTMCSimple;
import explicit.DTMCSimple;
import explicit.DTMCSparse;
import explicit.Model;
import explicit.ModelExplicit;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import parser.State;
import parser.Values;
import parser.type.TypeBool;
import prism.ModelGenerator;
import prism.ModelType;
import prism.PrismException;

/** A model from the arrays that {@link Export} once made of it, so that PRISM need not explore it again. */
final class Import {
    private Import() {}

    static Model<Double> model(ModelGenerator<?> generator, Buffers buffers) throws IOException, PrismException {
        int[] ptr = buffers.readInts("ptr");
        int[] target = buffers.readInts("target");
        int[] action = buffers.readInts("action");
        double[] weight = buffers.readDoubles("weight");
        int size = ptr.length - 1;
        boolean continuousTime = generator.getModelType() == ModelType.CTMC;
        DTMCSimple<Double> chain = continuousTime ? new CTMCSimple<>(size) : new DTMCSimple<>(size);
        for (int state = 0; state < size; state++) {
            for (int at = ptr[state]; at < ptr[state + 1]; at++) {
                chain.addToProbability(state, target[at], weight[at], action[at] < 0 ? null : ("a" + action[at]).intern());
            }
        }
        buffers.readBits("init").stream().forEach(chain::addInitialState);
        buffers.readBits("deadlock").stream().forEach(chain::addDeadlockState);
        ModelExplicit<Double> model = continuousTime ? chain : new DTMCSparse(chain);
        model.setVarList(generator.createVarList());
        model.setStatesList(states(generator, size, buffers));
        model.setConstantValues(new Values());
        return model;
    }

    /** A model without variables has been given one, which has no buffer and stays false. */
    private static List<State> states(ModelGenerator<?> generator, int size, Buffers buffers) throws IOException, PrismException {
        List<State> states = new ArrayList<>(size);
        for (int state = 0; state < size; state++) {
            states.add(new State(generator.getNumVars()));
        }
        for (int index = 0; index < generator.getNumVars(); index++) {
            String name = "variable" + index;
            int[] column = buffers.path(name).toFile().exists() ? buffers.readInts(name) : new int[size];
            buffers.path(name).toFile().delete();
            boolean isBoolean = generator.getVarType(index) instanceof TypeBool;
            for (int state = 0; state < size; state++) {
                states.get(state).varValues[index] = isBoolean ? (Object) (column[state] != 0) : (Object) column[state];
            }
        }
        return states;
    }
}
