namespace HjbLearn.Mpi.Native;

/// <summary>What Linux says of a process.</summary>
internal static class ProcessStatus
{
    /// <summary>A field of its status file; null on another system.</summary>
    /// <param name="process">Its id, or "self".</param>
    /// <param name="field">The field's name.</param>
    public static string? Read(string process, string field) => !OperatingSystem.IsLinux()
        ? null
        : File.ReadLines($"/proc/{process}/status").Select(line => line.Split(':', 2, StringSplitOptions.TrimEntries))
            .FirstOrDefault(pair => pair[0] == field)?[1];
}
