namespace HjbLearn.Numerics.Products;

/// <summary>The other processes of a cluster, as the one that leads sees them.</summary>
internal interface IRanks
{
    /// <summary>
    /// Has each of the tasks 0 to count − 1 done once, here or by another rank, whichever comes free first. One thread calls this
    /// at a time, and nothing of it is still running here when it ends.
    /// </summary>
    /// <param name="workers">The threads of this process.</param>
    /// <param name="count">The number of tasks.</param>
    /// <param name="here">Does a task in this process.</param>
    /// <param name="request">Describes a task to another rank.</param>
    /// <param name="reply">Takes that rank's answer.</param>
    void Share(Workers workers, int count, Action<int> here, Func<int, byte[]> request, Action<int, byte[]> reply);
}
