namespace HjbLearn.Pontryagin.Minimisation;

/// <summary>
/// When a descent gives way to a minimum that is already known. A guess that leads somewhere cheaper nearly always gets there
/// quickly, while most of a search's work would go into long descents to dear minima. The default never gives up.
/// </summary>
/// <param name="Bar">The cost, with the penalty on its defects, below which a descent may always go on.</param>
/// <param name="Until">The reading of <see cref="Budget.Spent"/> up to which a dearer one may.</param>
internal readonly record struct Patience(double Bar, long? Until)
{
    public bool IsOver(Budget budget, double cost) => budget.Spent > Until && !(cost < Bar);
}
