using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Ahead;

/// <summary>Measures a <see cref="Predictor"/> against a finer one, from states all over the domain.</summary>
internal sealed class PredictionError(Plant plant, LookAheadPlan plan, LimitFaces? faces)
{
    /// <summary>
    /// A hold loses in proportion to the square of its move, and a prediction to the square of its error. So the first share of
    /// the move adds about a thousandth to the loss; a thorough plan allows the second, and one that only keeps limits the third.
    /// </summary>
    private const double OfMove = 0.01, OfMoveIfThorough = 1e-3, OfMoveToGuard = 0.1;

    /// <summary>A limit is passed by the prediction's error, so that is held to this share of the limits' tolerance.</summary>
    private const double OfTolerance = 0.3;

    /// <summary>It is so accurate on this share of the domain, or that. From the rest the plant may nearly escape.</summary>
    private const double Coverage = 0.9, ThoroughCoverage = 0.99;

    /// <summary>A probe's control is the regulator's, up to so many pushes from the trim.</summary>
    private const double MostPushes = 3;

    /// <summary>The probes, and the segments that tell whether the plant has a path from one at all.</summary>
    private const int Probes = 64, Reference = 32;

    private double[][]? _probes;
    private Tape? _jets;

    /// <summary>The error over what is allowed.</summary>
    public double Of(Predictor scheme, Predictor finer)
    {
        (Tape step, Tape half) = (scheme.Segment(plan.Later), finer.Segment(plan.Later));
        _probes ??= Finite(finer with { Segments = Reference });
        double[] errors = [.. _probes.Select(probe =>
        {
            double[][] path = Path(step, probe, scheme.Segments), truth = Path(half, probe, finer.Segments);
            double Apart(double[] a, double[] b) => Vectors.Distance(Scaled(a), Scaled(b));
            double miss = Apart(path[^1], truth[^1]), allowed = !plan.Optimises ? OfMoveToGuard : plan.IsThorough ? OfMoveIfThorough : OfMove;
            double error = miss == 0 ? 0 : miss / Apart(truth[^1], probe) / allowed;

            // An unheld plan of one stage is made anew before any error can build up.
            if (faces is not null && (plant.SampleTime is not null || plan.Stages > 1))
                error = Math.Max(error, OnLimits(scheme, path, truth) / (OfTolerance * Limits.Tolerance));
            return double.MinNumber(error, double.MaxValue);
        }).DefaultIfEmpty().Order()];
        return errors[(int)((plan.IsThorough ? ThoroughCoverage : Coverage) * (errors.Length - 1))];
    }

    /// <summary>States, each under the control that a regulator would hold for a stage, from which the plant does not escape.</summary>
    private double[][] Finite(Predictor reference)
    {
        Matrix<double>? gain = plant.HeldFor(plan.Later).OperatingPoint is { Obstacles: [] } point ? point.HeldRegulator?.Gain : null;
        double[] Regulated(double[] x)
        {
            Vector<double> push = gain! * Vector<double>.Build.Dense(plant.Scale([.. x.Zip(plant.RestAt(x)!, (a, b) => a - b)]));
            double Control(double trim, int j) => trim - Math.Clamp(push[j], -MostPushes * plant.Push(j), MostPushes * plant.Push(j));
            return [.. x, .. plant.Clip(plant.TrimAt(x).Select(Control))];
        }

        Tape step = reference.Segment(plan.Later);
        return [.. Enumerable.Range(0, Probes).Select(plant.Probe).Select(probe => gain is null ? probe : Regulated(probe[..plant.States]))
            .Where(probe => Path(step, probe, Reference)[^1].All(double.IsFinite))];
    }

    private double[] Scaled(double[] point) => plant.Scale(point.AsSpan(0, plant.DynamicStates));

    /// <summary>The state and the control at the start, and after each step.</summary>
    private double[][] Path(Tape step, double[] start, int steps)
    {
        List<double[]> path = [start];
        while (path.Count <= steps)
            path.Add([.. step.Evaluate(path[^1])[..^1], .. start[plant.DynamicStates..]]);
        return [.. path];
    }

    /// <summary>The most that a face's cubic is off by, in the middle or at the end of a segment, where its limit is near.</summary>
    private double OnLimits(Predictor scheme, double[][] path, double[][] truth)
    {
        const double Near = 0.5;
        (Tape jets, double step) = (_jets ??= SegmentModel.FaceJets(plant, faces!, scheme.Rates), plan.Later / scheme.Segments);
        double[][] own = [.. path.Select(point => jets.Evaluate(point))], finer = [.. truth.Select(point => jets.Evaluate(point))];
        double error = 0;
        for (int s = 0, count = faces!.Owners.Length; s < scheme.Segments; s++)
        {
            foreach (int f in Enumerable.Range(0, count).Where(f => Math.Abs(finer[2 * s + 1][f]) < Near))
            {
                double middle = (own[s][f] + own[s + 1][f]) / 2 + step * (own[s][count + f] - own[s + 1][count + f]) / 8;
                error = Math.Max(error, Math.Max(Math.Abs(middle - finer[2 * s + 1][f]), Math.Abs(own[s + 1][f] - finer[2 * s + 2][f])));
            }
        }

        return error;
    }
}
