namespace HjbLearn.Mpi.Calls;

/// <summary>Runs work that lasts or sleeps on a thread of its own, so that the pool stays free for the fits.</summary>
internal static class OwnThread
{
    public static Task Run(Action work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
}
