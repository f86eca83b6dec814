using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Ahead;

/// <summary>Chooses a <see cref="Scheme"/>, by measuring each against a finer one from states all over the domain.</summary>
/// <param name="plant">The plant.</param>
/// <param name="length">That of a stage.</param>
/// <param name="allowed">The error allowed in a stage, as a share of its move.</param>
/// <param name="coverage">The share of the domain on which that must hold.</param>
/// <param name="faces">Those that must be predicted to within the limits' tolerance; null for none.</param>
internal sealed class SchemeChoice(Plant plant, double length, double allowed, double coverage, LimitFaces? faces)
{
    /// <summary>A limit is passed by the prediction's error, so that is held to this share of the limits' tolerance.</summary>
    private const double OfTolerance = 0.3;

    /// <summary>A probe's control is the regulator's, up to so many pushes from the trim.</summary>
    private const double MostPushes = 3;

    /// <summary>The probes, and the segments that tell whether the plant has a path from one at all.</summary>
    private const int Probes = 64, Reference = 32;

    /// <summary>A smaller move counts as this, since round-off is all that moves a plant at rest.</summary>
    private const double LeastMove = 1e-6;

    private readonly Scheme[] _simplest = Scheme.Simplest(plant);
    private Tape? _jets;

    /// <summary>The cheapest of at most so many segments that is accurate enough, or else the most accurate.</summary>
    /// <param name="mostSegments">The most.</param>
    /// <param name="visited">States and controls to measure from, in place of the domain's.</param>
    public Scheme Cheapest(int mostSegments, double[][]? visited = null)
    {
        (double[][] probes, List<(Scheme Tried, double Error, long Work)> tried) = (visited ?? Finite(), []);
        foreach (Scheme simplest in _simplest)
        {
            for (Scheme scheme = simplest; scheme.Segments <= mostSegments;)
            {
                long work = (long)scheme.Segments * scheme.Segment(length).Nodes.Length;
                if (tried.Exists(each => each.Error <= 1 && each.Work <= work))
                    break;
                Scheme finer = scheme with { Segments = 2 * scheme.Segments, IsFourthOrder = true };
                tried.Add((scheme, Error(scheme, finer, probes), work));
                scheme = scheme.IsFourthOrder ? finer : scheme with { IsFourthOrder = true };
            }
        }

        return tried.MinBy(each => (Math.Max(each.Error, 1), each.Work)).Tried;
    }

    /// <summary>The error over what is allowed.</summary>
    private double Error(Scheme scheme, Scheme finer, double[][] probes)
    {
        (Tape step, Tape half) = (scheme.Segment(length), finer.Segment(length));
        double[] errors = [.. probes.Select(probe =>
        {
            double[][] path = Path(step, probe, scheme.Segments), truth = Path(half, probe, finer.Segments);
            double Apart(double[] a, double[] b) => Vectors.Distance(Scaled(a), Scaled(b));
            double miss = Apart(path[^1], truth[^1]);
            double error = miss / Math.Max(Apart(truth[^1], probe), LeastMove) / allowed;
            if (faces is not null)
                error = Math.Max(error, OnLimits(scheme, path, truth) / (OfTolerance * Limits.Tolerance));
            return double.MinNumber(error, double.MaxValue);
        }).DefaultIfEmpty().Order()];
        return errors[(int)(coverage * (errors.Length - 1))];
    }

    /// <summary>
    /// States, each under the control that a regulator would hold for a stage, from which the plant does not escape.
    /// </summary>
    private double[][] Finite()
    {
        Matrix<double>? gain = plant.HeldFor(length).OperatingPoint is { Obstacles: [] } point ? point.HeldRegulator?.Gain : null;
        double[] Regulated(double[] x)
        {
            Vector<double> push = gain! * Vector<double>.Build.Dense(plant.Scale([.. x.Zip(plant.RestAt(x)!, (a, b) => a - b)]));
            double Control(double trim, int j) =>
                trim - Math.Clamp(push[j], -MostPushes * plant.Push(j), MostPushes * plant.Push(j));
            return [.. x, .. plant.Clip(plant.TrimAt(x).Select(Control))];
        }

        Tape[] steps =
            [.. _simplest.Select(scheme => (scheme with { Segments = Reference, IsFourthOrder = true }).Segment(length))];
        return [.. Enumerable.Range(0, Probes).Select(plant.Probe)
            .Select(probe => gain is null ? probe : Regulated(probe[..plant.States]))
            .Where(probe => steps.Any(step => Path(step, probe, Reference)[^1].All(double.IsFinite)))];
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

    /// <summary>
    /// The most that a face's cubic is off by, in the middle or at the end of a segment, where its limit is near.
    /// </summary>
    private double OnLimits(Scheme scheme, double[][] path, double[][] truth)
    {
        const double Near = 0.5;
        (Tape jets, double step) = (_jets ??= SegmentModel.FaceJets(plant, faces!, scheme.Rates), length / scheme.Segments);
        double[][] own = [.. path.Select(point => jets.Evaluate(point))], finer =
            [.. truth.Select(point => jets.Evaluate(point))];
        double error = 0;
        for (int s = 0, count = faces!.Owners.Length; s < scheme.Segments; s++)
        {
            foreach (int f in Enumerable.Range(0, count).Where(f => Math.Abs(finer[2 * s + 1][f]) < Near))
            {
                double middle = (own[s][f] + own[s + 1][f]) / 2 + step * (own[s][count + f] - own[s + 1][count + f]) / 8;
                error = Math.Max(
                    error, Math.Max(Math.Abs(middle - finer[2 * s + 1][f]), Math.Abs(own[s + 1][f] - finer[2 * s + 2][f])));
            }
        }

        return error;
    }
}
