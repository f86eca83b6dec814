using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Plans;

/// <summary>Writes the procedures that run a plan forward, and that weigh the run's limits.</summary>
internal static class PlanRun
{
    /// <summary>
    /// A multiplier is at most so many times the cost of a sample, so that a hopeless limit leaves a finite problem.
    /// </summary>
    public const double Price = 1e6;

    /// <summary>Beside a terminal constraint a limit's price is so many times that, so that the limit comes first.</summary>
    private const double Precedence = 1e3;

    /// <summary>So many stages have no leeway, since a control on its bound could not make up for it in time.</summary>
    private const int Imminent = 8;

    /// <summary>
    /// From a point with the last control, and a plan, to its run: with a share of its step, and its gains about it.
    /// </summary>
    /// <param name="layout">The sizes.</param>
    /// <param name="tail">From the point at the end to its cost.</param>
    public static Procedure Forward(PlanLayout layout, Formula tail)
    {
        (StageModel model, Plant plant) = (layout.Model, layout.Plant);
        (int all, int n, int m) = (plant.States, plant.DynamicStates, plant.Controls);
        var code = new Code("run", "The run of a plan.");
        (Cells start, Cells plan) = (code.Input("start", model.PointLength), code.Input("plan", layout.PlanLength));
        (Cells run, Cells now) = (code.Output("run", layout.RunLength), code.Array("now", model.PointLength));
        (Variable cost, Variable weight) = (code.Variable("cost", 0), code.Variable("weight", 1));
        (Cells lower, Cells upper) = layout.Bounds(code);
        now.Set(a => start[a]);
        foreach (Whole k in code.Loop(0, layout.Stages))
        {
            (Cells stage, Cells own) = (layout.Stage(plan, k), layout.RunStage(run, k));
            (Cells point, Cells last) = (layout.Point(own, 0), layout.LastOfRun(own));
            point[..all].Set(a => now[a]);
            point.Slice(n, layout.Previewed).Set(i => layout.Preview(stage)[i]);
            last.Set(j => now[all + j]);
            foreach (Whole j in code.Range(m))
            {
                Real u = layout.Control(stage)[j] + plan[(int)Dial.Share] * layout.Step(stage)[j]
                    + Unrolled.Sum(n, a => layout.Gain(stage, a)[j] * (now[a] - layout.State(stage)[a]));
                if (layout.HasMoves)
                    u += Unrolled.Sum(m, i => layout.Gain(stage, model.Size - m + i)[j] * (last[i] - layout.Last(stage)[i]));
                point[all + j] = Clamp(u, lower[j], upper[j]);
            }

            if (layout.HasMoves)
            {
                double spread = plant.Stepping!.SamplesAtFullPace ?? 1;
                own[0] = Choose(k < 1, 1 - plan[(int)Dial.IsFirstFree], spread > 1 ? 1 / Greater(spread * point[all - 1], 1) : 1);
                cost.Value += weight.Value * Move(layout, own);
            }

            foreach (Whole s in layout.EachSegment(code))
            {
                code.Call(model.Flow, layout.Point(own, s), layout.Segment(own, s));
                cost.Value += weight.Value * layout.Segment(own, s)[0];
                weight.Value *= Math.Pow(model.Decay, 1.0 / model.Segments);
            }

            now.Set(a => layout.Point(own, model.Segments)[a]);
        }

        foreach (int row in model.Given)
            layout.Segment(layout.RunStage(run, 0), 0)[1 + row] = -1;
        run[layout.RunLength - 1] = cost.Value + weight.Value * code.Result("tail", tail, now)[0] + 0 * code.Sum(n, a => now[a]);
        return code.Build();
    }

    /// <summary>
    /// From a run, whether to update the plan's multipliers first, and that plan, to four numbers: the penalty of the augmented
    /// Lagrangian; what an update would gain in the dual; the most that a row asks of one, as a distance; and the violation, in
    /// which a terminal residual beyond the tolerance counts for less than a limit.
    /// </summary>
    /// <remarks>
    /// A row c with the multiplier y has the slope λ = max(y + ρc, 0), and the penalty λc - (λ - y)²/2ρ (Rockafellar, 1973).
    /// </remarks>
    /// <param name="layout">The sizes.</param>
    /// <param name="accuracy">What the rows are measured against.</param>
    public static Procedure Weigh(PlanLayout layout, PlanAccuracy accuracy)
    {
        StageModel model = layout.Model;
        var code = new Code("weigh", "The penalty of a run's limits.");
        (Cells run, Cells updates) = (code.Input("run", layout.RunLength), code.Input("updates", 1));
        (Cells plan, Cells totals) = (code.Output("plan", layout.PlanLength), code.Output("totals", 4));
        (Variable weight, Real rho) = (code.Variable("weight", 1), plan[(int)Dial.Stiffness] * model.CostUnit);
        (Real compliance, Truth isUpdate) = (1 / rho, updates[0] > 0);
        double price = Price * model.CostUnit * (model.Ends is null ? 1 : Precedence);
        totals.Set(_ => 0);
        foreach (Whole k in code.Loop(0, layout.RowCount > 0 ? layout.Stages : 0))
        {
            (Cells own, Cells multipliers) = (layout.RunStage(run, k), layout.Multipliers(layout.Stage(plan, k)));
            Real nearness = 1 / Square(1 + accuracy.Leeway * Greater(k.ToReal() - Imminent, 0));
            void Each(Cells rows, Whole first)
            {
                foreach (Whole r in code.Loop(0, rows.Length))
                {
                    using (code.If(!(multipliers[first + r] + Greater(0, rows[r]) <= 0)))
                    {
                        (Real c, Real old) = (rows[r], multipliers[first + r]);
                        Real y = multipliers[first + r] = Choose(isUpdate, Clamp(old + rho * c, 0, price), old);
                        (Real slope, Real rise) = (Greater(y + rho * c, 0), Clamp(y + rho * c, 0, price) - y);
                        totals[0] += weight.Value * (slope * c - 0.5 * compliance * Square(slope - y));
                        totals[1] += weight.Value * 0.5 * compliance * Square(rise);
                        (totals[2], totals[3]) =
                            (Greater(totals[2], nearness * compliance * rise), Greater(totals[3], nearness * c));
                    }
                }
            }

            Each(layout.MoveValues(own), 0);
            foreach (Whole s in layout.EachSegment(code))
                Each(layout.Segment(own, s).Slice(1, model.RowCount), layout.MoveRows.Length + s * model.RowCount);
            weight.Value *= model.Decay;
        }

        if (model.Ends is var (residuals, _))
        {
            (Cells misses, Cells multipliers) = (code.Result("misses", residuals, layout.End(run)), layout.EndMultipliers(plan));
            (Real softness, Real sharpness) = (plan[(int)Dial.Softness], code.ByPrecision(accuracy.Limit / accuracy.End, 1));
            foreach (Whole i in code.Range(misses.Length))
            {
                multipliers[i] = Choose(isUpdate, EndPenalty(model, plan, misses[i], multipliers[i]).Slope, multipliers[i]);
                Real slope = EndPenalty(model, plan, misses[i], multipliers[i]).Slope, rise = slope - multipliers[i];
                totals[0] += slope * (misses[i] - 0.5 * softness * slope) - 0.5 * compliance * Square(rise);
                totals[1] += 0.5 * compliance * Square(rise);
                totals[2] = Greater(totals[2], sharpness * compliance * Abs(rise));
                Real miss = Abs(misses[i] - softness * slope);
                totals[3] = Greater(totals[3], Lesser(miss, Limits.Tolerance + miss / Precedence));
            }
        }

        return code.Build();
    }

    /// <summary>
    /// A terminal residual r has the penalty λr - δλ²/2 - (λ - y)²/2ρ, at the slope λ within its price for which that is
    /// greatest.
    /// </summary>
    public static (Real Slope, Real Curvature) EndPenalty(StageModel model, Cells plan, Real residual, Real multiplier)
    {
        (Real rho, double price) = (plan[(int)Dial.Stiffness] * model.CostUnit, Price * model.CostUnit);
        Real share = 1 / (1 + rho * plan[(int)Dial.Softness]), slope = share * (multiplier + rho * residual);
        return (Clamp(slope, -price, price), Choose(Abs(slope) < price, share * rho * plan[(int)Dial.Bend], 0));
    }

    /// <summary>Writes the rows of a stage's move, and returns its cost.</summary>
    private static Real Move(PlanLayout layout, Cells own)
    {
        (Plant plant, Real weight) = (layout.Plant, own[0]);
        Real[] move = [.. Enumerable.Range(0, plant.Controls)
            .Select(j => layout.Point(own, 0)[plant.States + j] - layout.LastOfRun(own)[j])];
        foreach ((int r, (int j, double bound, int sign)) in layout.MoveRows.Index())
            layout.MoveValues(own)[r] = Choose(weight > 0, sign / layout.MoveUnit(j) * (weight * move[j] - bound), -1);
        return weight * (plant.Stepping!.MoveCost ?? []).Index().Where(entry => entry.Item != 0)
            .Aggregate(
                0 * weight, (sum, entry) => sum + entry.Item * move[entry.Index / move.Length] * move[entry.Index % move.Length]);
    }
}
