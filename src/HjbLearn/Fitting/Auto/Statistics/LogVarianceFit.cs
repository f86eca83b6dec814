using System.Runtime.CompilerServices;

namespace HjbLearn.Fitting.Auto.Statistics;

/// <summary>A non-zero entry of an observation's feature vector.</summary>
internal readonly record struct Feature(int Index, double Value);

/// <summary>A sum of squares with its degrees of freedom, and the features on which its variance depends.</summary>
internal readonly record struct Observation(Feature[] Features, double Square, double Freedom);

/// <summary>
/// Fits variances of the form vᵢ = exp(fᵢ·β) to sums of squares sᵢ with dᵢ degrees of freedom, by minimising the convex function
/// Σᵢ (sᵢ/vᵢ + dᵢ log vᵢ) + Σₖ ((βₖ − meanₖ)/spreadₖ)². With one variance for all, this is MacKay's update v = Σs/Σd.
/// </summary>
internal static class LogVarianceFit
{
    /// <summary>The observations change in the next round, so a few rough Newton steps are all that is worth taking.</summary>
    private const int NewtonSteps = 4;

    private const int MaxConjugateGradientSteps = 60;

    /// <summary>The most that one step changes a log variance: the quadratic model of an exponential holds no further.</summary>
    private const double MaxChange = 3;

    public static double[] Solve(Observation[] observations, double[] start, double[] means, double[] spreads)
    {
        Feature[][] features = [.. observations.Select(observation => observation.Features)];
        double[] effects = [.. start], curvatures = new double[features.Length];
        double[] stiffness = [.. spreads.Select(spread => 2 / (spread * spread))];
        for (int step = 0; step < NewtonSteps; step++)
        {
            double[] descent = [.. effects.Select((effect, k) => stiffness[k] * (means[k] - effect))], diagonal = [.. stiffness];
            for (int i = 0; i < features.Length; i++)
            {
                // The larger of the observed and the expected curvature keeps every step short of overshooting.
                double ratio = observations[i].Square * Math.Exp(-Math.Clamp(Dot(features[i], effects), -200, 200));
                curvatures[i] = Math.Max(ratio, (ratio + observations[i].Freedom) / 2);
                foreach ((int k, double value) in features[i])
                {
                    descent[k] += (ratio - observations[i].Freedom) * value;
                    diagonal[k] += curvatures[i] * value * value;
                }
            }

            double[] change = NewtonStep(features, curvatures, stiffness, diagonal, descent);
            double largest = features.Select(feature => Math.Abs(Dot(feature, change))).Append(MaxChange).Max();
            for (int k = 0; k < effects.Length; k++)
                effects[k] += change[k] * MaxChange / largest;
        }

        return effects;
    }

    /// <summary>
    /// Conjugate gradients, preconditioned by the diagonal: there can be thousands of effects, but each row has few.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] NewtonStep(
        Feature[][] features, double[] curvatures, double[] stiffness, double[] diagonal, double[] residual)
    {
        int size = residual.Length;
        double[] solution = new double[size], direction = new double[size], image = new double[size];
        double previous = double.PositiveInfinity, first = 0;
        for (int step = 0; step < MaxConjugateGradientSteps; step++)
        {
            double energy = 0, curvature = 0;
            for (int k = 0; k < size; k++)
                energy += residual[k] * residual[k] / diagonal[k];
            first = Math.Max(first, energy);
            if (energy <= 1e-6 * first)
                break;

            for (int k = 0; k < size; k++)
            {
                direction[k] = residual[k] / diagonal[k] + energy / previous * direction[k];
                image[k] = stiffness[k] * direction[k];
            }

            for (int i = 0; i < features.Length; i++)
            {
                double along = curvatures[i] * Dot(features[i], direction);
                foreach ((int k, double value) in features[i])
                    image[k] += along * value;
            }

            for (int k = 0; k < size; k++)
                curvature += direction[k] * image[k];
            for (int k = 0; k < size; k++)
            {
                solution[k] += energy / curvature * direction[k];
                residual[k] -= energy / curvature * image[k];
            }

            previous = energy;
        }

        return solution;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<Feature> features, double[] effects)
    {
        double sum = 0;
        foreach ((int k, double value) in features)
            sum += effects[k] * value;
        return sum;
    }
}
