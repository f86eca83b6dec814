namespace HjbLearn.Numerics.Small;

/// <summary>Searches along one number that cannot fail, whatever the function's scale or smoothness.</summary>
internal static class Roots
{
    /// <summary>A point where the function passes between negative and not, given ends on either side.</summary>
    public static double Bisect(Func<double, double> function, double low, double high)
    {
        bool side = function(low) >= 0;
        for (int step = 0; step < 56; step++)
        {
            double middle = (low + high) / 2;
            (low, high) = function(middle) >= 0 == side ? (middle, high) : (low, middle);
        }

        return (low + high) / 2;
    }

    /// <summary>A point where the function has a local minimum in an interval, to 1e-6 of it, by golden sections.</summary>
    public static double Least(Func<double, double> function, double low, double high)
    {
        const double Section = 0.3819660112501051;
        double best = double.Lerp(low, high, Section), least = function(best);
        for (int step = 0; step < 30; step++)
        {
            // The trial lies between the best point and the end called high, which is the further from it.
            double trial = double.Lerp(best, high, Section), value = function(trial);
            (low, high, best, least) = value < least ? (best, high, trial, value) : (trial, low, best, least);
        }

        return best;
    }
}
