namespace HjbLearn;

/// <summary>The floating-point type of exported C.</summary>
public enum CPrecision
{
    /// <summary>C's <c>double</c>, which matches the law to round-off.</summary>
    DoublePrecision,

    /// <summary>
    /// C's <c>float</c>, for a processor without double-precision hardware. Expect about five correct digits; the header and
    /// <see cref="FeedbackLaw.MeasureSinglePrecision"/> give the measured error, and warn of fewer.
    /// </summary>
    SinglePrecision,
}
