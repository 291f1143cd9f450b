package ubabridge;

import parser.State;
import parser.VarList;
import parser.ast.DeclarationInt;
import parser.ast.ModulesFile;
import prism.Prism;
import prism.PrismException;
import simulator.ModulesFileModelGenerator;

/** PRISM's other engines refuse an update that leaves a variable's range. Its explicit one would explore for ever. */
final class RangeCheckedGenerator extends ModulesFileModelGenerator<Double> {
    private final VarList variables;

    RangeCheckedGenerator(ModulesFile model, Prism prism) throws PrismException {
        super(model, prism);
        variables = model.createVarList();
    }

    @Override
    public State computeTransitionTarget(int choice, int offset) throws PrismException {
        State target = super.computeTransitionTarget(choice, offset);
        for (int index = 0; index < target.varValues.length; index++) {
            if (variables.getDeclarationType(index) instanceof DeclarationInt) {
                int value = (Integer) target.varValues[index];
                if (value < variables.getLow(index) || value > variables.getHigh(index)) {
                    throw new PrismException("an update gives " + variables.getName(index) + " the out-of-bounds value " + value);
                }
            }
        }
        return target;
    }
}
