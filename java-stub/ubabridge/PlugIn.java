package ubabridge;

import explicit.CTMCModelChecker;
import explicit.DTMCModelChecker;
import explicit.MinMax;
import explicit.Model;
import explicit.ProbModelChecker;
import explicit.StateValues;
import explicit.rewards.Rewards;
import java.util.BitSet;
import parser.ast.Expression;
import parser.ast.ExpressionReward;
import parser.ast.ExpressionTemporal;
import prism.ModelType;
import prism.Prism;
import prism.PrismException;
import prism.Result;

/**
 * PRISM's explicit model checkers, with path probabilities from elsewhere. Thresholds, filters, rewards and nesting stay
 * PRISM's. Python writes its path formula number n as {@code F=n false}, since PRISM cannot parse all of them.
 */
final class PlugIn {
    interface Source {
        double[] probabilities(int formula, BitSet states) throws PrismException;
    }

    private PlugIn() {}

    /**
     * Without a source, it is PRISM's own checker, but on the {@link Merged} model. It has a {@code result} from the start:
     * PRISM makes one only for whole properties, but operators write to it.
     */
    static ProbModelChecker checker(Prism prism, Merged merged, Source source) throws PrismException {
        if (prism.getModelType() == ModelType.CTMC) {
            return new CTMCModelChecker(prism) {
                {
                    result = new Result();
                }

                @Override
                protected StateValues checkProbPathFormula(Model<?> model, Expression path, MinMax minMax, BitSet states)
                        throws PrismException {
                    return source != null && isOurs(path)
                            ? ask(source, model, path, states)
                            : super.checkProbPathFormula(merged.inPlaceOf(model), path, minMax, states);
                }

                @Override
                protected StateValues checkExpressionReward(Model<?> model, ExpressionReward query, BitSet states)
                        throws PrismException {
                    return super.checkExpressionReward(merged.original, query, states);
                }

                @Override
                protected StateValues checkRewardFormula(
                        Model<?> model, Rewards<?> rewards, Expression path, MinMax minMax, BitSet states) throws PrismException {
                    return super.checkRewardFormula(merged.inPlaceOf(model), rewards, path, minMax, states);
                }
            };
        }
        return new DTMCModelChecker(prism) {
            {
                result = new Result();
            }

            @Override
            protected StateValues checkProbPathFormula(Model<?> model, Expression path, MinMax minMax, BitSet states)
                    throws PrismException {
                return source != null && isOurs(path)
                        ? ask(source, model, path, states)
                        : super.checkProbPathFormula(merged.inPlaceOf(model), path, minMax, states);
            }

            @Override
            protected StateValues checkExpressionReward(Model<?> model, ExpressionReward query, BitSet states)
                    throws PrismException {
                return super.checkExpressionReward(merged.original, query, states);
            }

            @Override
            protected StateValues checkRewardFormula(
                    Model<?> model, Rewards<?> rewards, Expression path, MinMax minMax, BitSet states) throws PrismException {
                return super.checkRewardFormula(merged.inPlaceOf(model), rewards, path, minMax, states);
            }
        };
    }

    private static boolean isOurs(Expression path) {
        return path instanceof ExpressionTemporal
                && ((ExpressionTemporal) path).getEquals()
                && Expression.isFalse(((ExpressionTemporal) path).getOperand2());
    }

    private static StateValues ask(Source source, Model<?> model, Expression path, BitSet states) throws PrismException {
        BitSet wanted = states;
        if (wanted == null) {
            wanted = new BitSet();
            wanted.set(0, model.getNumStates());
        }
        int formula = ((ExpressionTemporal) path).getUpperBound().evaluateInt();
        return StateValues.createFromDoubleArray(source.probabilities(formula, wanted), model);
    }
}
