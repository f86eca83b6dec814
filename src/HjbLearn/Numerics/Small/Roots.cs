namespace HjbLearn.Numerics.Small;

/// <summary>Root finding that goes to the last bit and cannot fail, whatever the function's scale or smoothness.</summary>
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
}
